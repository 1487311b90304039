#include "tiff/base/memory.h"

#include <string.h>
#include <sys/mman.h>

#include "tiff/base/checked.h"

void tiff_prefer_huge_pages(void *block, size_t size)
{
    enum { HUGE_PAGE = 2 << 20 };
    size_t head = -(uintptr_t)block % HUGE_PAGE;
    if (block && size >= 2 * HUGE_PAGE)
        madvise((char *)block + head, (size - head) / HUGE_PAGE * HUGE_PAGE, MADV_HUGEPAGE);
}

void *tiff_allocate(uint64_t count, size_t item_size, struct tiff_error *error)
{
    uint64_t size = tiff_mul(count, item_size);
    void *block = size <= PTRDIFF_MAX ? malloc(tiff_max(size, 1)) : NULL;
    tiff_prefer_huge_pages(block, size);
    return block ? block : tiff_no_memory_null(error);
}

void *tiff_allocate_zeroed(uint64_t count, size_t item_size, struct tiff_error *error)
{
    uint64_t size = tiff_mul(count, item_size);
    void *block = size <= PTRDIFF_MAX ? calloc(tiff_max(size, 1), 1) : NULL;
    return block ? block : tiff_no_memory_null(error);
}

bool tiff_reserve(void *items_at, size_t *capacity, uint64_t count, size_t item_size,
                  struct tiff_error *error)
{
    if (count <= *capacity)
        return true;
    uint64_t wanted = tiff_max(count, tiff_add(*capacity, *capacity / 2 + 4));
    uint64_t size = tiff_max(tiff_mul(wanted, item_size), 1);
    void *items;
    memcpy(&items, items_at, sizeof items);
    items = size <= PTRDIFF_MAX ? realloc(items, size) : NULL;
    if (!items)
        return tiff_no_memory(error);
    memcpy(items_at, &items, sizeof items);
    *capacity = wanted;
    return true;
}
