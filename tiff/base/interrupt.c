#include "tiff/base/interrupt.h"

static _Thread_local const struct tiff_interrupt *current;

const struct tiff_interrupt *tiff_interrupt_set(const struct tiff_interrupt *interrupt)
{
    const struct tiff_interrupt *before = current;
    current = interrupt;
    return before;
}

const struct tiff_interrupt *tiff_interrupt_get(void)
{
    return current;
}

bool tiff_may_continue(struct tiff_error *error)
{
    return !current || !current->is_requested(current->context) || tiff_fail(error, EINTR, "interrupted");
}
