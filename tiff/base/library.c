#include "tiff/base/library.h"

#include <dlfcn.h>
#include <pthread.h>
#include <string.h>

static bool load(const struct tiff_library *library, struct tiff_error *error)
{
    void *handle = dlopen(library->soname, RTLD_LAZY | RTLD_LOCAL | RTLD_NODELETE);
    if (!handle)
        return tiff_fail(error, ENOTSUP, "%s", dlerror());
    for (size_t i = 0; i < library->symbol_count; i++) {
        void *address = dlsym(handle, library->symbols[i].name);
        if (!address)
            return tiff_fail(error, ENOTSUP, "%s has no %s", library->soname, library->symbols[i].name);
        memcpy(library->symbols[i].pointer, (const void *)&address, sizeof address);
    }
    return !library->start || library->start(error);
}

bool tiff_library_load(struct tiff_library *library, struct tiff_error *error)
{
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    if (!library->was_tried) {
        pthread_mutex_lock(&lock);
        struct tiff_error cause;
        if (!library->was_tried && !load(library, &cause))
            tiff_error_set(&library->problem, ENOTSUP, "%s cannot be loaded (%s)", library->name,
                           cause.message);
        library->was_tried = true;
        pthread_mutex_unlock(&lock);
    }
    return library->problem.code == 0 || tiff_fail_as(error, &library->problem);
}
