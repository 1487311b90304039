#include "fs/mount/mapping.h"

#include "tiff/base/interrupt.h"

/* The least that a page can be. Each is either cached or not, and starts with a whole sample. */
enum { PAGE = 4096, COPIED_AT_ONCE = 1 << 20 };

bool mapping_join(struct mapping **mapping, struct spool *spool, struct tiff_error *error)
{
    if (!*mapping && (*mapping = tiff_allocate(1, sizeof **mapping, error)))
        **mapping = (struct mapping){.lock = PTHREAD_MUTEX_INITIALIZER, .copy.spool = spool};
    if (*mapping)
        (*mapping)->users++;
    return *mapping != NULL;
}

void mapping_leave(struct mapping **mapping)
{
    if (--(*mapping)->users)
        return;
    tiff_sum_tree_clear(&(*mapping)->cached.runs);
    spooled_reset(&(*mapping)->copy, 0);
    free(tiff_steal(mapping));
}

void mapping_note_read(struct mapping *mapping, struct tiff_extent range)
{
    pthread_mutex_lock(&mapping->lock);
    mapping->incomplete |= !tiff_extent_set_add(&mapping->cached, range, NULL);
    pthread_mutex_unlock(&mapping->lock);
}

bool mapping_copy(struct mapping *mapping, struct draft *draft, struct tiff_error *error)
{
    TIFF_AUTO_FREE uint8_t *bytes = tiff_allocate(COPIED_AT_ONCE, 1, error);
    if (!bytes || mapping->incomplete)
        return tiff_no_memory(error);
    for (const struct tiff_sum_item *run; (run = tiff_sum_tree_from(&mapping->cached.runs, 0, 0));) {
        struct tiff_extent part = {run->key, tiff_min(run->amount, COPIED_AT_ONCE)};
        size_t size = tiff_clip(part.offset, part.length, draft->ops->size(draft));
        if (size && !(tiff_may_continue(error) && draft->ops->read(draft, part.offset, bytes, size, error) &&
                      spooled_write(&mapping->copy, part.offset, bytes, size, error)))
            return false;
        mapping->incomplete = !tiff_extent_set_remove(&mapping->cached, part, error);
        if (mapping->incomplete)
            return false;
    }
    return true;
}

/* Whether the kernel's page is older than an edit. */
static bool is_outdated(const struct mapping *mapping, uint64_t offset)
{
    return !tiff_extent_set_has(&mapping->cached, offset) &&
           tiff_extent_set_has(&mapping->copy.written, offset);
}

/* Changes `current`, the draft's page, where `page` differs from `before`. */
static bool merge_page(uint8_t *current, const uint8_t *page, const uint8_t *before, size_t size, size_t step,
                       struct tiff_error *error)
{
    if (step == 0 && memcmp(current, before, size) != 0)
        return tiff_fail(error, ESTALE,
                         "another edit has replaced the segment since it was mapped; map it again");
    for (size_t at = 0; at < size; at += step) {
        step = tiff_min(step ? step : size, size - at);
        if (memcmp(page + at, before + at, step) != 0)
            memcpy(current + at, page + at, step);
    }
    return true;
}

static bool write_outdated(struct mapping *mapping, struct unsaved *unsaved, uint64_t offset,
                           const uint8_t *page, size_t size, struct tiff_error *error)
{
    struct draft *draft = unsaved->draft;
    uint8_t before[PAGE] = {0}, current[PAGE] = {0};
    size_t present = tiff_clip(offset, size, unsaved_size(unsaved));
    if (spooled_apply(&mapping->copy, offset, before, size, error) &&
        (!present || draft->ops->read(draft, offset, current, present, error)) &&
        merge_page(current, page, before, size, draft->sample_size, error))
        return unsaved_write(unsaved, offset, current, size, error);
    return unsaved_refuse(unsaved, error);
}

bool mapping_write(struct mapping *mapping, struct unsaved *unsaved, uint64_t offset,
                   struct tiff_span content, bool whole_pages, struct tiff_error *error)
{
    mapping->has_writes |= whole_pages;
    /* write() fills whole pages without reading them, and they can then be mapped. */
    uint64_t first = tiff_div_up(offset, PAGE) * PAGE, end = offset + content.size;
    if (!whole_pages)
        mapping_note_read(mapping,
                          tiff_extent_between(first, end < unsaved_size(unsaved) ? end / PAGE * PAGE : end));
    if (mapping->copy.size == 0)
        return unsaved_write(unsaved, offset, content.at, content.size, error);
    for (uint64_t at = offset, size; at < end; at += size) {
        const uint8_t *bytes = (const uint8_t *)content.at + (at - offset);
        bool outdated = is_outdated(mapping, at);
        size = tiff_min(PAGE - at % PAGE, end - at);
        if (!(outdated && whole_pages ? write_outdated(mapping, unsaved, at, bytes, size, error)
                                      : unsaved_write(unsaved, at, bytes, size, error)))
            return false;
        if (outdated && !spooled_write(&mapping->copy, at, bytes, size, error))
            return unsaved_refuse(unsaved, error);
    }
    return true;
}
