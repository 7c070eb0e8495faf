#include "index/options.h"

#include "access/reloptions.h"
#include "utils/lsyscache.h"

const char *const name_option_names[NAME_OPTIONS] = {"weight", "label", "edge_id", "vertices",
                                                     "key"};

static const Options defaults = {.directed = true,
                                 .auto_merge = true,
                                 .merge_threshold = 32768,
                                 .fragment_size = 512,
                                 .false_positive_rate = 0.01};

static relopt_kind kind;

void options_define(void) {
    kind = add_reloption_kind();
    add_bool_reloption(kind, "directed", "Whether an edge leads from source to target only",
                       defaults.directed, AccessExclusiveLock);
    add_bool_reloption(kind, "auto_merge", "Whether anything but graphite.merge() merges",
                       defaults.auto_merge, ShareUpdateExclusiveLock);
    add_int_reloption(kind, "merge_threshold", "Pending entries at which a merge starts",
                      defaults.merge_threshold, 1, INT_MAX, ShareUpdateExclusiveLock);
    add_int_reloption(kind, "fragment_size", "Least edges in a fragment of the fi strategy",
                      defaults.fragment_size, 1, 1 << 20, ShareUpdateExclusiveLock);
    add_real_reloption(kind, "false_positive_rate", "Of the Bloom filters of the fi strategy",
                       defaults.false_positive_rate, 0.000001, 0.5, ShareUpdateExclusiveLock);
    for (int option = 0; option < NAME_OPTIONS; option++)
        add_string_reloption(kind, name_option_names[option], "Name of a column or table", NULL,
                             NULL, AccessExclusiveLock);
}

bytea *options_parse(Datum reloptions, bool validate) {
    relopt_parse_elt fields[NAME_OPTIONS + 5] = {
        [NAME_OPTIONS] = {.optname = "directed", RELOPT_TYPE_BOOL, offsetof(Options, directed)},
        {.optname = "auto_merge", RELOPT_TYPE_BOOL, offsetof(Options, auto_merge)},
        {.optname = "merge_threshold", RELOPT_TYPE_INT, offsetof(Options, merge_threshold)},
        {.optname = "fragment_size", RELOPT_TYPE_INT, offsetof(Options, fragment_size)},
        {.optname = "false_positive_rate",
         RELOPT_TYPE_REAL,
         offsetof(Options, false_positive_rate)},
    };

    for (int option = 0; option < NAME_OPTIONS; option++)
        fields[option] =
            (relopt_parse_elt){.optname = name_option_names[option],
                               .opttype = RELOPT_TYPE_STRING,
                               .offset = offsetof(Options, name_offsets) + option * sizeof(int)};
    return build_reloptions(reloptions, validate, kind, sizeof(Options), fields, lengthof(fields));
}

const Options *options_of(Relation index) {
    return index->rd_options != NULL ? (const Options *)index->rd_options : &defaults;
}

char *options_name_in(const Options *options, NameOption option) {
    int offset = options->name_offsets[option];

    return offset != 0 ? pstrdup((const char *)options + offset) : NULL;
}

int options_included_column(Relation index, NameOption option) {
    char *name = options_name(index, option);

    if (name == NULL)
        return -1;

    AttrNumber attribute = get_attnum(index->rd_index->indrelid, name);
    int key_count = IndexRelationGetNumberOfKeyAttributes(index);

    for (int i = key_count; i < IndexRelationGetNumberOfAttributes(index); i++)
        if (index->rd_index->indkey.values[i] == attribute)
            return i - key_count;
    ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
            errmsg("%s \"%s\" is not an INCLUDE column of graph \"%s\"", name_option_names[option],
                   name, RelationGetRelationName(index)),
            errhint("Create the index with INCLUDE (%s).", name));
}
