/*
 * Runs a function that Python computes. C opens the view and emits the rows; in between, the
 * routine works on packed arrays through a GpCall.
 */
#include "scan/operations.h"

#include "catalog/namespace.h"
#include "funcapi.h"
#include "mb/pg_wchar.h"
#include "utils/builtins.h"
#include "utils/json.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "kernel/call.h"
#include "scan/arguments.h"
#include "scan/arrays.h"

typedef struct Column {
    GpColumnType type;
    void *values; /* for GP_BYTES_COLUMN, NullableDatum */
} Column;

typedef struct Routine {
    GpCall call;
    GraphQuery *query;
    bool is_taken;
    ErrorData *error;
    TupleDesc result;
    int column_count;
    Column columns[MAX_COLUMNS];
    size_t row_count;
    size_t emitted;
    ArrayStream *arrays;

    uint64 *offsets;
    size_t offsets_capacity;
    char *data;
    size_t data_capacity;
} Routine;

static Routine *running = NULL;

/* An error must not unwind through Python. It is kept, and raised once Python has given up. */
#define RETURN_GUARDED(statement)                                                                  \
    do {                                                                                           \
        if (running->error != NULL)                                                                \
            return GP_CANCELLED;                                                                   \
        MemoryContext previous = MemoryContextSwitchTo(running->query->run.context);               \
        PG_TRY();                                                                                  \
        {                                                                                          \
            image_faults_resume();                                                                 \
            statement;                                                                             \
        }                                                                                          \
        PG_CATCH();                                                                                \
        {                                                                                          \
            MemoryContextSwitchTo(running->query->run.context);                                    \
            running->error = CopyErrorData();                                                      \
            FlushErrorState();                                                                     \
        }                                                                                          \
        PG_END_TRY();                                                                              \
        image_faults_defer();                                                                      \
        MemoryContextSwitchTo(previous);                                                           \
        return running->error != NULL ? GP_CANCELLED : GP_OK;                                      \
    } while (0)

static void check_vertices(const uint32 *vertices, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (vertices[i] >= running->query->view->graph.vertex_count)
            elog(ERROR, "routine \"%s\" named a vertex that does not exist", running->call.name);
}

static void begin_ragged(const uint32 *vertices, size_t count) {
    GpMemory *memory = &running->query->run.memory;

    check_vertices(vertices, count);
    GP_RESERVE(memory, running->offsets, running->offsets_capacity, count + 1);
    GP_RESERVE(memory, running->data, running->data_capacity, 1);
    running->offsets[0] = 0;
}

static void expand(const uint32 *vertices, size_t count, GpRagged *neighbors) {
    GraphQuery *query = running->query;
    GpGraph *graph = &query->view->graph;
    size_t found = 0;

    begin_ragged(vertices, count);
    for (size_t at = 0; at < count; at++) {
        GpCursor cursor = gp_cursor(vertices[at], query->direction);
        GpSpan span;

        CHECK_FOR_INTERRUPTS();
        while (gp_next_span(graph, &cursor, &span)) {
            /* A loop lies on both sides of its vertex, and is one edge. */
            uint32 repeat =
                query->direction == GP_BOTH && span.side == GP_IN ? vertices[at] : GP_NONE;

            GP_RESERVE(graph->memory, running->data, running->data_capacity,
                       (found + span.count) * sizeof(uint32));

            uint32 *ends = (uint32 *)running->data;

            for (uint32 i = 0; i < span.count; i++)
                if (span.neighbors[i] != repeat &&
                    (graph->may_cross == NULL || graph->may_cross(graph, gp_span_edge(&span, i))) &&
                    gp_may_enter(graph, span.neighbors[i]))
                    ends[found++] = span.neighbors[i];
        }
        running->offsets[at + 1] = found;
    }
    *neighbors = (GpRagged){running->offsets, running->data};
}

static void gather_keys(const uint32 *vertices, size_t count, GpRagged *keys) {
    View *view = running->query->view;
    Oid family = view->reader.shape.family;
    size_t size = 0;

    begin_ragged(vertices, count);
    for (size_t i = 0; i < count; i++) {
        GpKey key = gp_chain_key(&view->reader.vertices, vertices[i]);

        CHECK_FOR_INTERRUPTS();
        if (family == TEXTOID) {
            const char *converted = pg_server_to_any(key.bytes, key.size, PG_UTF8);

            if (converted != key.bytes)
                key = gp_bytes_key(converted, strlen(converted));
        }
        GP_RESERVE(view->graph.memory, running->data, running->data_capacity, size + key.size);
        if (family == INT8OID)
            ((int64 *)running->data)[i] = key.integer;
        else
            memcpy(running->data + size, key.bytes, key.size);
        running->offsets[i + 1] = size += key.size;
    }
    *keys = (GpRagged){running->offsets, running->data};
}

static void next_chunk(GpChunk *chunk) {
    if (running->arrays == NULL)
        running->arrays = arrays_begin(running->query);
    *chunk = arrays_next(running->arrays);
    if (chunk->name != NULL)
        chunk->name = pg_server_to_any(chunk->name, strlen(chunk->name), PG_UTF8);
}

static void reserve(int64 bytes) {
    if (bytes > 0)
        budget_check(&running->query->budget, bytes);
    running->query->budget.reserved += bytes;
}

static char *from_utf8(const char *bytes, size_t size) {
    return pg_any_to_server(pnstrdup(bytes, size), size, PG_UTF8);
}

static NullableDatum *convert_bytes(const GpBytes *values, size_t count, Oid type) {
    GpMemory *memory = &running->query->run.memory;
    NullableDatum *converted = gp_allocate(memory, count * sizeof(NullableDatum));
    Oid input, input_argument;

    getTypeInputInfo(type, &input, &input_argument);
    for (size_t i = 0; i < count; i++) {
        converted[i] = (NullableDatum){.isnull = values[i].bytes == NULL};
        if (converted[i].isnull)
            continue;
        budget_check(&running->query->budget, values[i].size);
        converted[i].value =
            type == BYTEAOID
                ? PointerGetDatum(cstring_to_text_with_len(values[i].bytes, values[i].size))
                : OidInputFunctionCall(input, from_utf8(values[i].bytes, values[i].size),
                                       input_argument, -1);
    }
    return converted;
}

static void add_column(GpColumnType type, const void *values, size_t count) {
    const Oid types[] = {running->query->key_type, INT4OID, INT8OID, FLOAT8OID};
    static const size_t widths[] = {sizeof(uint32), sizeof(int32), sizeof(int64), sizeof(double)};
    int place = running->column_count;

    if (place == running->result->natts || (place > 0 && count != running->row_count))
        elog(ERROR, "routine \"%s\" returned columns of the wrong shape", running->call.name);

    Oid declared = TupleDescAttr(running->result, place)->atttypid;
    Column column = {.type = type};

    if (type == GP_BYTES_COLUMN) {
        column.values = convert_bytes(values, count, declared);
    } else {
        if (declared != types[type])
            elog(ERROR, "routine \"%s\" returned the wrong type for column %d", running->call.name,
                 place + 1);
        if (type == GP_VERTEX_COLUMN)
            check_vertices(values, count);
        column.values = gp_allocate(&running->query->run.memory, count * widths[type]);
        memcpy(column.values, values, count * widths[type]);
    }
    running->columns[running->column_count++] = column;
    running->row_count = count;
}

static void fail(const char *state, const char *message, const char *hint) {
    ereport(ERROR, errcode(MAKE_SQLSTATE(state[0], state[1], state[2], state[3], state[4])),
            errmsg("%s", from_utf8(message, strlen(message))),
            hint != NULL ? errhint("%s", from_utf8(hint, strlen(hint))) : 0);
}

static GpStatus guarded_interrupt(void) {
    RETURN_GUARDED(CHECK_FOR_INTERRUPTS());
}

static GpStatus guarded_flatten(GpFlatGraph *flat) {
    RETURN_GUARDED(vertices_flatten(running->query->view, flat));
}

static GpStatus guarded_expand(const uint32 *vertices, size_t count, GpRagged *neighbors) {
    RETURN_GUARDED(expand(vertices, count, neighbors));
}

static GpStatus guarded_keys(const uint32 *vertices, size_t count, GpRagged *keys) {
    RETURN_GUARDED(gather_keys(vertices, count, keys));
}

static GpStatus guarded_next_chunk(GpChunk *chunk) {
    RETURN_GUARDED(next_chunk(chunk));
}

static GpStatus guarded_reserve(int64 bytes) {
    RETURN_GUARDED(reserve(bytes));
}

static GpStatus guarded_add_column(GpColumnType type, const void *values, size_t count) {
    RETURN_GUARDED(add_column(type, values, count));
}

static GpStatus guarded_fail(const char *state, const char *message, const char *hint) {
    RETURN_GUARDED(fail(state, message, hint));
}

/* Python finds this by its name. It gives a call out once, and only while one is waiting. */
PGDLLEXPORT GpCall *graphite_take_call(void);

GpCall *graphite_take_call(void) {
    if (running == NULL || running->is_taken)
        return NULL;
    running->is_taken = true;
    return &running->call;
}

static void append_json_value(StringInfo json, NullableDatum argument, Oid type) {
    Oid output;
    bool is_varlena;

    if (argument.isnull || IsPolymorphicType(type)) {
        appendStringInfoString(json, "null");
    } else if (type == BOOLOID) {
        appendStringInfoString(json, DatumGetBool(argument.value) ? "true" : "false");
    } else {
        getTypeOutputInfo(type, &output, &is_varlena);

        char *text = OidOutputFunctionCall(output, argument.value);

        if (key_family(type) == INT8OID || type == FLOAT8OID)
            appendStringInfoString(json, text);
        else
            escape_json(json, text);
    }
}

static char *arguments_as_json(const GraphQuery *query) {
    StringInfoData json;

    initStringInfo(&json);
    for (int i = 0; i < query->signature->argument_count; i++) {
        appendStringInfo(&json, "%s\"%s\":", i == 0 ? "{" : ",", query->signature->names[i]);
        append_json_value(&json, query->arguments[i], query->signature->types[i]);
    }
    appendStringInfoChar(&json, '}');
    return pg_server_to_any(json.data, json.len, PG_UTF8);
}

static Oid find_python_entry(void) {
    Oid entry = GetSysCacheOid3(PROCNAMEARGSNSP, Anum_pg_proc_oid, CStringGetDatum("_run_routine"),
                                PointerGetDatum(buildoidvector(NULL, 0)),
                                ObjectIdGetDatum(get_namespace_oid("graphite", false)));

    if (!OidIsValid(entry))
        elog(ERROR, "function graphite._run_routine() does not exist");
    return entry;
}

static void run_python(Routine *routine) {
    Oid entry = find_python_entry();
    Routine *outer = running;

    running = routine;
    image_faults_defer();
    PG_TRY();
    {
        OidFunctionCall0(entry);
    }
    PG_FINALLY();
    {
        running = outer;
        image_faults_resume();
        /* Python's own error only says that it gave up. */
        if (routine->error != NULL) {
            FlushErrorState();
            ReThrowError(routine->error);
        }
    }
    PG_END_TRY();
}

static void start_routine(GraphQuery *query) {
    Routine *routine = palloc0(sizeof(Routine));
    VertexList starts = argument_vertices(query, "start", true);

    if (query->call == NULL ||
        get_expr_result_type((Node *)query->call, NULL, &routine->result) != TYPEFUNC_COMPOSITE)
        elog(ERROR, "routine \"%s\" must return a table", query->signature->name);
    routine->query = query;
    routine->call = (GpCall){.name = query->signature->name,
                             .arguments = arguments_as_json(query),
                             .directed = query->view->directed,
                             .key_width = key_width(query->view->reader.shape.family),
                             .starts = starts.vertices,
                             .start_count = starts.count,
                             .runner = server_runner(),
                             .flatten = guarded_flatten,
                             .expand = guarded_expand,
                             .keys = guarded_keys,
                             .next_chunk = guarded_next_chunk,
                             .reserve = guarded_reserve,
                             .add_column = guarded_add_column,
                             .fail = guarded_fail};
    routine->call.runner.handle_interrupt = guarded_interrupt;
    run_python(routine);
    if (routine->column_count != routine->result->natts)
        elog(ERROR, "routine \"%s\" returned too few columns", query->signature->name);
    query->state = routine;
}

static bool next_routine_row(GraphQuery *query, Datum *values, bool *nulls) {
    Routine *routine = query->state;
    size_t row = routine->emitted;

    if (row == routine->row_count)
        return false;
    routine->emitted++;
    for (int i = 0; i < routine->column_count; i++) {
        const void *column = routine->columns[i].values;

        if (!query_wants(query, i))
            continue;
        switch (routine->columns[i].type) {
        case GP_VERTEX_COLUMN:
            values[i] = vertices_key(query->view, ((const uint32 *)column)[row], query->key_type);
            break;
        case GP_INT32_COLUMN:
            values[i] = Int32GetDatum(((const int32 *)column)[row]);
            break;
        case GP_INT64_COLUMN:
            values[i] = Int64GetDatum(((const int64 *)column)[row]);
            break;
        case GP_FLOAT64_COLUMN:
            values[i] = Float8GetDatum(((const double *)column)[row]);
            break;
        case GP_BYTES_COLUMN:
            values[i] = ((const NullableDatum *)column)[row].value;
            nulls[i] = ((const NullableDatum *)column)[row].isnull;
            break;
        }
    }
    return true;
}

const Operation routine_operation = {
    .name = "routine", .start = start_routine, .next = next_routine_row};
