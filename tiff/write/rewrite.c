#include "tiff/write/rewrite.h"

#include "tiff/base/bytes.h"
#include "tiff/base/interrupt.h"
#include "tiff/ifd/value.h"
#include "tiff/image/byte_refs.h"
#include "tiff/write/refcounts.h"

enum { COMPARED_AT_ONCE = 16384, TYPE_AT = 2, COUNT_AT = 4, HIGH_WORD_SIZE = 4 };

struct tiff_new_value {
    struct tiff_change change;
    uint8_t *owned;  /* the change's bytes, unless they are borrowed */
    uint64_t offset; /* unless it is inline */
};

#define FOR_EACH_DIFFERENCE(item, rewrite)                                                                   \
    for (const struct tiff_sum_item *(item) = tiff_sum_tree_from(&(rewrite)->differences, 0, 0); (item);     \
         (item) = tiff_sum_tree_next(&(rewrite)->differences, item))

static struct tiff_new_value *value_at(const struct tiff_rewrite *rewrite, int64_t place)
{
    return place > 0 ? &rewrite->values.items[place - 1] : NULL;
}

static struct tiff_new_value *value_for(const struct tiff_rewrite *rewrite, const struct tiff_entry *entry)
{
    return value_at(rewrite, tiff_sum_tree_get(&rewrite->differences, entry->code, entry->repeat));
}

static uint64_t size_of(const struct tiff_change *change)
{
    return change->remove ? 0 : change->count * tiff_type_size(change->type);
}

static bool is_inline(const struct tiff_rewrite *rewrite, const struct tiff_new_value *value)
{
    return size_of(&value->change) <= tiff_pointer_size(rewrite->stored->format);
}

struct tiff_rewrite *tiff_rewrite_new(struct tiff_dir *dir, struct tiff_error *error)
{
    const struct tiff_file *file = dir->file;
    if (!tiff_may_continue(error))
        return NULL;
    TIFF_AUTO_FREE struct tiff_ifd *stored =
        dir->offset ? tiff_ifd_read(file->source, file->header.format, dir->offset, error)
                    : tiff_ifd_empty(file->source, file->header.format, error);
    struct tiff_rewrite *rewrite = stored ? tiff_allocate(1, sizeof *rewrite, error) : NULL;
    if (!rewrite)
        return NULL;
    tiff_ifd_apply_quirks(stored, &file->quirks);
    *rewrite = (struct tiff_rewrite){.dir = dir, .next = stored->next, .offset = dir->offset};
    rewrite->stored = tiff_steal(&stored);
    return rewrite;
}

void tiff_rewrite_free(struct tiff_rewrite *rewrite)
{
    for (size_t i = 0; i < rewrite->values.count; i++)
        free(rewrite->values.items[i].owned);
    free(rewrite->values.items);
    tiff_sum_tree_clear(&rewrite->differences);
    free(rewrite->stored);
    free(rewrite);
}

bool tiff_write_in_steps(struct tiff_source *source, uint64_t offset, const uint8_t *bytes, uint64_t size,
                         uint64_t *unsynced_size, struct tiff_error *error)
{
    enum { WRITTEN_AT_ONCE = 8 << 20, SYNCED_AT_ONCE = 64 << 20 };
    for (uint64_t done = 0; done < size; done += WRITTEN_AT_ONCE) {
        const size_t part = tiff_min(WRITTEN_AT_ONCE, size - done);
        if (!tiff_may_continue(error) || !tiff_source_write(source, offset + done, bytes + done, part, error))
            return false;
        if (unsynced_size && (*unsynced_size += part) >= SYNCED_AT_ONCE) {
            *unsynced_size = 0;
            if (!tiff_source_sync(source, error))
                return false;
        }
    }
    return true;
}

bool tiff_stored_equals(struct tiff_source *source, uint64_t offset, const uint8_t *bytes, uint64_t size,
                        bool *equal, struct tiff_error *error)
{
    *equal = tiff_fits(offset, size, source->size);
    for (uint64_t done = 0; *equal && done < size; done += COMPARED_AT_ONCE) {
        uint8_t stored[COMPARED_AT_ONCE];
        const size_t part = tiff_min(sizeof stored, size - done);
        if (!tiff_may_continue(error) || !tiff_source_read(source, offset + done, stored, part, error))
            return false;
        *equal = memcmp(stored, bytes + done, part) == 0;
    }
    return true;
}

/* Takes over `*owned`, if it keeps the change. */
static bool set_value(struct tiff_rewrite *rewrite, const struct tiff_change *change, uint8_t **owned,
                      struct tiff_error *error)
{
    const struct tiff_entry *entry = tiff_ifd_find_repeat(rewrite->stored, change->code, change->repeat);
    bool stored = !entry && change->remove;
    if (entry && !change->remove && entry->type == change->type && entry->count == change->count &&
        !tiff_stored_equals(rewrite->stored->source, entry->offset, change->bytes, entry->size, &stored,
                            error))
        return false;
    if (stored) {
        tiff_sum_tree_erase(&rewrite->differences, change->code, change->repeat);
        return true;
    }
    if (!tiff_vector_add(&rewrite->values, ((struct tiff_new_value){*change, tiff_steal(owned), 0}), error))
        return false;
    const struct tiff_sum_item item = {change->code, change->repeat, (int64_t)rewrite->values.count};
    return tiff_sum_tree_set(&rewrite->differences, item, error);
}

bool tiff_rewrite_set(struct tiff_rewrite *rewrite, const struct tiff_change *change,
                      struct tiff_error *error)
{
    uint8_t *nothing = NULL;
    return set_value(rewrite, change, &nothing, error);
}

static uint16_t type_that_holds(uint16_t type, uint64_t greatest)
{
    const bool suits = type == TIFF_TYPE_SHORT || type == TIFF_TYPE_LONG || type == TIFF_TYPE_IFD ||
                       type == TIFF_TYPE_LONG8 || type == TIFF_TYPE_IFD8;
    if (suits && greatest <= UINT64_MAX >> (64 - 8 * tiff_type_size(type)))
        return type;
    if (greatest <= UINT32_MAX)
        return TIFF_TYPE_LONG;
    return type == TIFF_TYPE_IFD ? TIFF_TYPE_IFD8 : TIFF_TYPE_LONG8;
}

bool tiff_rewrite_set_list(struct tiff_rewrite *rewrite, uint16_t code, uint16_t repeat, uint16_t type,
                           const uint64_t *numbers, uint64_t count, struct tiff_error *error)
{
    struct tiff_change change = {.code = code, .repeat = repeat, .remove = count == 0, .count = count};
    if (change.remove)
        return tiff_rewrite_set(rewrite, &change, error);
    uint64_t greatest = 0;
    for (uint64_t i = 0; i < count; i++)
        greatest = tiff_max(greatest, numbers[i]);
    change.type = type_that_holds(type, greatest);
    const unsigned size = tiff_type_size(change.type);
    TIFF_AUTO_FREE uint8_t *bytes = tiff_allocate(count, size, error);
    if (!bytes)
        return false;
    for (uint64_t i = 0; i < count; i++)
        tiff_store(bytes + i * size, size, rewrite->stored->format.big_endian, numbers[i]);
    change.bytes = bytes;
    return set_value(rewrite, &change, &bytes, error);
}

/* The entry's pointers, with any change applied. The caller frees them. */
static uint64_t *load_pointers(const struct tiff_rewrite *rewrite, const struct tiff_entry *entry,
                               const struct tiff_new_value *value, size_t count, struct tiff_error *error)
{
    TIFF_AUTO_FREE uint64_t *targets = tiff_allocate(count, sizeof *targets, error);
    if (!targets || (!value && !tiff_entry_integers(rewrite->stored, entry, 0, count, targets, error)))
        return NULL;
    for (size_t i = 0; value && i < count; i++)
        targets[i] = tiff_item_integer(value->change.bytes + i * tiff_type_size(value->change.type),
                                       value->change.type, rewrite->stored->format.big_endian);
    return tiff_steal(&targets);
}

static bool relink_entry(struct tiff_rewrite *rewrite, const struct tiff_entry *entry, tiff_relinker *relink,
                         void *context, struct tiff_error *error)
{
    const struct tiff_new_value *value = value_for(rewrite, entry);
    const uint16_t type = value ? value->change.type : entry->type;
    const unsigned kind = tiff_pointer_kind(entry->code, type);
    const bool readable =
        value ? !value->change.remove && tiff_type_is_integer(type) : tiff_holds_pointers(entry);
    const size_t before = value ? value->change.count : entry->count;
    if (!(rewrite->relinked & kind) || !readable || before == 0)
        return true;
    TIFF_AUTO_FREE uint64_t *old = load_pointers(rewrite, entry, value, before, error);
    TIFF_AUTO_FREE uint64_t *targets = old ? tiff_allocate(before, sizeof *targets, error) : NULL;
    if (!targets)
        return false;
    size_t count = before;
    memcpy(targets, old, count * sizeof *targets);
    relink(rewrite, kind, targets, &count, context);
    if (count == before && memcmp(targets, old, count * sizeof *targets) == 0)
        return true;
    return tiff_rewrite_set_list(rewrite, entry->code, entry->repeat, type, targets, count, error);
}

bool tiff_rewrite_relink(struct tiff_rewrite *rewrite, tiff_relinker *relink, void *context,
                         struct tiff_error *error)
{
    for (size_t i = 0; i < rewrite->stored->count; i++) {
        const struct tiff_entry *entry = &rewrite->stored->entries[i];
        if (rewrite->relinked & tiff_pointer_kind(entry->code, entry->type) &&
            !relink_entry(rewrite, entry, relink, context, error))
            return false;
    }
    size_t count = 1;
    if (!tiff_may_continue(error))
        return false;
    if (rewrite->relinked & TIFF_POINTER_TO_NEXT)
        relink(rewrite, TIFF_POINTER_TO_NEXT, &rewrite->next, &count, context);
    if (count == 0)
        rewrite->next = 0;
    return true;
}

static struct tiff_extent extent_of(const struct tiff_ifd *ifd, const struct tiff_entry *entry)
{
    return (struct tiff_extent){entry->position, tiff_entry_size(ifd->format)};
}

static struct tiff_extent relinked_bytes(const struct tiff_rewrite *rewrite)
{
    const struct tiff_ifd *ifd = rewrite->stored;
    struct tiff_extent bytes = {0};
    if (rewrite->relinked & TIFF_POINTER_TO_NEXT)
        bytes = (struct tiff_extent){ifd->next_position, tiff_pointer_size(ifd->format)};
    for (size_t i = 0; rewrite->relinked && i < ifd->count; i++)
        if (rewrite->relinked & tiff_pointer_kind(ifd->entries[i].code, ifd->entries[i].type))
            bytes = tiff_extent_hull(bytes, extent_of(ifd, &ifd->entries[i]));
    return bytes;
}

struct tiff_rewrite_summary tiff_rewrite_summarise(const struct tiff_rewrite *rewrite)
{
    const struct tiff_ifd *ifd = rewrite->stored;
    struct tiff_rewrite_summary summary = {.entry_count = ifd->count, .patch = relinked_bytes(rewrite)};
    FOR_EACH_DIFFERENCE (item, rewrite) {
        const struct tiff_change *change = &value_at(rewrite, item->amount)->change;
        const struct tiff_entry *entry = tiff_ifd_find_repeat(ifd, change->code, change->repeat);
        summary.entry_count += !entry;
        summary.entry_count -= change->remove;
        summary.reshaped |= !entry || change->remove;
        summary.data_changed |= tiff_byte_refs_use_tag(change->code);
        summary.pointer_kinds |= tiff_pointer_kind(change->code, change->type);
        if (entry)
            summary.patch = tiff_extent_hull(summary.patch, extent_of(ifd, entry));
    }
    return summary;
}

bool tiff_rewrite_repeat_shifts(const struct tiff_rewrite *rewrite, struct tiff_sum_tree *shifts,
                                struct tiff_error *error)
{
    const struct tiff_ifd *ifd = rewrite->stored;
    tiff_sum_tree_clear(shifts);
    for (unsigned i = 0, deleted = 0; i < ifd->count; i++) {
        const struct tiff_entry *entry = &ifd->entries[ifd->by_code[i]];
        const struct tiff_new_value *value = value_for(rewrite, entry);
        if (entry->repeat == 0)
            deleted = 0;
        const struct tiff_sum_item shift = {entry->code, entry->repeat - deleted, deleted};
        if (value && value->change.remove)
            deleted++;
        else if (!tiff_sum_tree_set(shifts, shift, error))
            return false;
    }
    return true;
}

uint64_t tiff_rewrite_size(const struct tiff_rewrite *rewrite, uint64_t *trailer)
{
    const struct tiff_format format = rewrite->stored->format;
    const size_t count = tiff_rewrite_summarise(rewrite).entry_count;
    /* Below 4 GiB, the high words of the next pointer and of each value field are zeros. */
    *trailer = rewrite->dir->file->quirks.wide_pointers ? HIGH_WORD_SIZE * (count + 1) : 0;
    return tiff_counter_size(format) + count * tiff_entry_size(format) + tiff_pointer_size(format) + *trailer;
}

bool tiff_rewrite_place_values(struct tiff_rewrite *rewrite, struct tiff_space *space,
                               struct tiff_error *error)
{
    FOR_EACH_DIFFERENCE (item, rewrite) {
        struct tiff_new_value *value = value_at(rewrite, item->amount);
        if (!is_inline(rewrite, value) &&
            !tiff_space_take(space, size_of(&value->change), &value->offset, error))
            return false;
    }
    return true;
}

/* Stores all of an entry but its value field, and returns that. */
static uint8_t *store_head(uint8_t *out, struct tiff_format format, uint16_t code, uint16_t type,
                           uint64_t count)
{
    tiff_store(out, sizeof code, format.big_endian, code);
    tiff_store(out + TYPE_AT, sizeof type, format.big_endian, type);
    tiff_store(out + COUNT_AT, tiff_pointer_size(format), format.big_endian, count);
    return out + COUNT_AT + tiff_pointer_size(format);
}

static void store_value(uint8_t *out, const struct tiff_rewrite *rewrite, const struct tiff_new_value *value)
{
    const struct tiff_format format = rewrite->stored->format;
    const struct tiff_change *change = &value->change;
    uint8_t *field = store_head(out, format, change->code, change->type, change->count);
    tiff_store(field, tiff_pointer_size(format), format.big_endian, value->offset);
    if (is_inline(rewrite, value) && change->count > 0)
        memcpy(field, change->bytes, size_of(change));
}

/* Negative where the entry comes first, and 0 where the difference replaces it. */
static int order_of(const struct tiff_entry *entry, const struct tiff_sum_item *difference)
{
    if (!entry || !difference)
        return entry ? -1 : 1;
    if (entry->code != difference->key)
        return entry->code < difference->key ? -1 : 1;
    return (int)entry->repeat - (int)difference->subkey;
}

/* Merges the stored entries with the differences, in order, and returns their end. */
static uint8_t *store_entries(uint8_t *out, const struct tiff_rewrite *rewrite)
{
    const struct tiff_ifd *ifd = rewrite->stored;
    const struct tiff_sum_item *difference = tiff_sum_tree_from(&rewrite->differences, 0, 0);
    for (size_t i = 0; i < ifd->count || difference;) {
        const struct tiff_entry *entry = i < ifd->count ? &ifd->entries[ifd->by_code[i]] : NULL;
        const int order = order_of(entry, difference);
        i += order <= 0;
        if (entry && order < 0) {
            memcpy(store_head(out, ifd->format, entry->code, entry->type, entry->count), entry->field,
                   tiff_pointer_size(ifd->format));
        } else {
            const struct tiff_new_value *value = value_at(rewrite, difference->amount);
            difference = tiff_sum_tree_next(&rewrite->differences, difference);
            if (value->change.remove)
                continue;
            store_value(out, rewrite, value);
        }
        out += tiff_entry_size(ifd->format);
    }
    return out;
}

static bool write_copy(const struct tiff_rewrite *rewrite, struct tiff_error *error)
{
    const struct tiff_format format = rewrite->stored->format;
    uint64_t trailer;
    const uint64_t size = tiff_rewrite_size(rewrite, &trailer);
    TIFF_AUTO_FREE uint8_t *bytes = tiff_allocate_zeroed(size, 1, error);
    if (!bytes)
        return false;
    const size_t count = tiff_rewrite_summarise(rewrite).entry_count;
    tiff_store(bytes, tiff_counter_size(format), format.big_endian, count);
    uint8_t *end = store_entries(bytes + tiff_counter_size(format), rewrite);
    tiff_entries_put_blanks_last(bytes + tiff_counter_size(format), count, format);
    tiff_store(end, tiff_pointer_size(format), format.big_endian, rewrite->next);
    return tiff_source_write(rewrite->stored->source, rewrite->offset, bytes, size, error);
}

bool tiff_rewrite_write(const struct tiff_rewrite *rewrite, struct tiff_error *error)
{
    uint64_t unsynced_size = 0;
    if (!tiff_may_continue(error) || (rewrite->moves && !write_copy(rewrite, error)))
        return false;
    FOR_EACH_DIFFERENCE (item, rewrite) {
        const struct tiff_new_value *value = value_at(rewrite, item->amount);
        if (!is_inline(rewrite, value) &&
            !tiff_write_in_steps(rewrite->stored->source, value->offset, value->change.bytes,
                                 size_of(&value->change), &unsynced_size, error))
            return false;
    }
    return true;
}

void tiff_rewrite_patch(const struct tiff_rewrite *rewrite, uint8_t *bytes, uint64_t start)
{
    const struct tiff_ifd *ifd = rewrite->stored;
    FOR_EACH_DIFFERENCE (item, rewrite) {
        const struct tiff_entry *entry =
            tiff_ifd_find_repeat(ifd, (uint16_t)item->key, (uint16_t)item->subkey);
        store_value(bytes + (entry->position - start), rewrite, value_at(rewrite, item->amount));
    }
    if (rewrite->next != ifd->next)
        tiff_store(bytes + (ifd->next_position - start), tiff_pointer_size(ifd->format),
                   ifd->format.big_endian, rewrite->next);
}
