/* Takes the place of PL/Python in a server that was built without it. */
#include "postgres.h"

#include "fmgr.h"

PG_MODULE_MAGIC;

PG_FUNCTION_INFO_V1(refuse_python);

Datum refuse_python(PG_FUNCTION_ARGS) {
    ereport(ERROR, errcode(ERRCODE_UNDEFINED_FILE), errmsg("this server has no PL/Python"));
}
