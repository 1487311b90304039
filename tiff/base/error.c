#include "tiff/base/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

/* Formats into a temporary, since an argument may be the old message. */
void tiff_error_set(struct tiff_error *error, int code, const char *format, ...)
{
    if (!error)
        return;
    char message[TIFF_MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    error->code = code;
    memcpy(error->message, message, strlen(message) + 1);
}

void tiff_error_prepend(struct tiff_error *error, const char *format, ...)
{
    if (!error)
        return;
    char start[TIFF_MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(start, sizeof start, format, arguments);
    va_end(arguments);
    tiff_error_set(error, error->code, "%s%s", start, error->message);
}

void tiff_error_append(struct tiff_error *error, const char *format, ...)
{
    if (!error)
        return;
    size_t used = strlen(error->message);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message + used, sizeof error->message - used, format, arguments);
    va_end(arguments);
}
