#include "tiff/meta/geo/epsg.h"

#include "config.h"

#if HAVE_PROJ
#include <proj.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>

#include "tiff/base/memory.h"

static struct {
    __typeof__(proj_context_create) *proj_context_create;
    __typeof__(proj_context_set_database_path) *proj_context_set_database_path;
    __typeof__(proj_context_set_enable_network) *proj_context_set_enable_network;
    __typeof__(proj_create_from_database) *proj_create_from_database;
    __typeof__(proj_crs_get_sub_crs) *proj_crs_get_sub_crs;
    __typeof__(proj_destroy) *proj_destroy;
    __typeof__(proj_get_id_code) *proj_get_id_code;
    __typeof__(proj_get_name) *proj_get_name;
    __typeof__(proj_get_type) *proj_get_type;
    __typeof__(proj_log_func) *proj_log_func;
    /* Declared in proj_experimental.h. */
    PJ *(*proj_crs_demote_to_2D)(PJ_CONTEXT *context, const char *name, const PJ *crs);
} api;

static const struct tiff_symbol symbols[] = {
    TIFF_SYMBOL(api, proj_context_create),
    TIFF_SYMBOL(api, proj_context_set_database_path),
    TIFF_SYMBOL(api, proj_context_set_enable_network),
    TIFF_SYMBOL(api, proj_create_from_database),
    TIFF_SYMBOL(api, proj_crs_get_sub_crs),
    TIFF_SYMBOL(api, proj_destroy),
    TIFF_SYMBOL(api, proj_get_id_code),
    TIFF_SYMBOL(api, proj_get_name),
    TIFF_SYMBOL(api, proj_get_type),
    TIFF_SYMBOL(api, proj_log_func),
    TIFF_SYMBOL(api, proj_crs_demote_to_2D),
};

/* A context is for one thread at a time. */
static PJ_CONTEXT *context;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

static void ignore_message(TIFF_UNUSED void *data, TIFF_UNUSED int level, TIFF_UNUSED const char *message)
{
}

/* The database is the one that came with the library, whatever PROJ_DATA says: the sandbox allows no other.
 */
static bool start(struct tiff_error *error)
{
    context = api.proj_context_create();
    if (!context)
        return tiff_no_memory(error);
    api.proj_log_func(context, NULL, ignore_message);
    api.proj_context_set_enable_network(context, false);
    return api.proj_context_set_database_path(context, PROJ_DATABASE, NULL, NULL) ||
           tiff_fail(error, ENOTSUP, "it cannot read its database, " PROJ_DATABASE);
}

static struct tiff_library library = {.name = "PROJ",
                                      .soname = PROJ_SONAME,
                                      .folder = PROJ_FOLDER,
                                      .data_file = PROJ_DATABASE,
                                      .symbols = symbols,
                                      .symbol_count = TIFF_LENGTH(symbols),
                                      .start = start};

static void destroy(PJ **object)
{
    api.proj_destroy(*object);
}

#define AUTO_PJ TIFF_CLEANUP(destroy) PJ

static uint32_t code_of(const PJ *object)
{
    const char *code = object ? api.proj_get_id_code(object, 0) : NULL;
    return code ? strtoul(code, NULL, 10) : 0;
}

/* Fills in the part of `crs` that a system which is not compound stands for. */
static bool take_part(const PJ *part, struct tiff_crs *crs)
{
    uint32_t code = code_of(part);
    PJ_TYPE type = code ? api.proj_get_type(part) : PJ_TYPE_UNKNOWN;
    if (type == PJ_TYPE_VERTICAL_CRS) {
        crs->vertical = code;
        return true;
    }
    if (type == PJ_TYPE_GEOGRAPHIC_3D_CRS) {
        AUTO_PJ *flat = api.proj_crs_demote_to_2D(context, NULL, part);
        *crs = (struct tiff_crs){TIFF_MODEL_GEOGRAPHIC, code_of(flat), code};
        return crs->horizontal != 0;
    }
    crs->horizontal = code;
    crs->model = type == PJ_TYPE_PROJECTED_CRS       ? TIFF_MODEL_PROJECTED
                 : type == PJ_TYPE_GEOGRAPHIC_2D_CRS ? TIFF_MODEL_GEOGRAPHIC
                 : type == PJ_TYPE_GEOCENTRIC_CRS    ? TIFF_MODEL_GEOCENTRIC
                                                     : 0;
    return crs->model != 0;
}

static bool look_up(uint32_t code, struct tiff_crs *crs, struct tiff_error *error)
{
    char digits[sizeof "4294967295"];
    snprintf(digits, sizeof digits, "%u", code);
    AUTO_PJ *found = api.proj_create_from_database(context, "EPSG", digits, PJ_CATEGORY_CRS, false, NULL);
    if (!found)
        return tiff_fail(
            error, EINVAL,
            "PROJ knows no coordinate system EPSG:%u; check the code, or state the system in keys/", code);
    bool is_compound = api.proj_get_type(found) == PJ_TYPE_COMPOUND_CRS;
    AUTO_PJ *first = is_compound ? api.proj_crs_get_sub_crs(context, found, 0) : NULL;
    AUTO_PJ *second = is_compound ? api.proj_crs_get_sub_crs(context, found, 1) : NULL;
    return (is_compound ? take_part(first, crs) && take_part(second, crs) : take_part(found, crs)) ||
           tiff_fail(
               error, EINVAL,
               "GeoTIFF has no keys for a system such as EPSG:%u (%s); give a projected or geographic one",
               code, api.proj_get_name(found));
}

bool tiff_epsg_look_up(uint32_t code, struct tiff_crs *crs, struct tiff_error *error)
{
    *crs = (struct tiff_crs){0};
    if (!tiff_library_load(&library, error))
        return false;
    pthread_mutex_lock(&lock);
    bool found = look_up(code, crs, error);
    pthread_mutex_unlock(&lock);
    return found;
}

struct tiff_library *tiff_epsg_library(void)
{
    return &library;
}
#else
bool tiff_epsg_look_up(TIFF_UNUSED uint32_t code, struct tiff_crs *crs, struct tiff_error *error)
{
    *crs = (struct tiff_crs){0};
    return tiff_fail(error, ENOTSUP, "PROJ is not built in (libproj-dev)");
}

struct tiff_library *tiff_epsg_library(void)
{
    return NULL;
}
#endif
