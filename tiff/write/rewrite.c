#include "tiff/write/rewrite.h"

#include "tiff/base/bytes.h"
#include "tiff/base/interrupt.h"
#include "tiff/base/signature.h"
#include "tiff/ifd/value.h"
#include "tiff/image/byte_refs.h"
#include "tiff/write/refcounts.h"

enum { COMPARED_AT_ONCE = 16384, TYPE_AT = 2, COUNT_AT = 4 };

struct tiff_new_value {
    struct tiff_change change;
    uint8_t *owned;  /* the change's bytes, unless they are borrowed */
    uint64_t offset; /* unless it is inline */
    bool reuses;     /* it overwrites the old value */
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

/* One LONG8 or IFD8 is stored as a LONG or IFD with a high word, where there are such. */
static bool is_widened(const struct tiff_rewrite *rewrite, const struct tiff_change *change)
{
    return rewrite->wide && !change->remove && change->count == 1 &&
           (change->type == TIFF_TYPE_LONG8 || change->type == TIFF_TYPE_IFD8);
}

static bool is_inline(const struct tiff_rewrite *rewrite, const struct tiff_new_value *value)
{
    return size_of(&value->change) <= tiff_pointer_size(rewrite->stored->format) ||
           is_widened(rewrite, &value->change);
}

struct tiff_rewrite *tiff_rewrite_new(struct tiff_dir *dir, uint64_t offset, struct tiff_error *error)
{
    const struct tiff_file *file = dir->file;
    if (!tiff_may_continue(error))
        return NULL;
    TIFF_AUTO_FREE struct tiff_ifd *stored =
        offset ? tiff_ifd_read_with(file->source, file->header.format, &file->quirks, offset, error)
               : tiff_ifd_empty(file->source, file->header.format, error);
    struct tiff_rewrite *rewrite = stored ? tiff_allocate(1, sizeof *rewrite, error) : NULL;
    if (!rewrite)
        return NULL;
    *rewrite = (struct tiff_rewrite){.dir = dir,
                                     .next = stored->next,
                                     .offset = offset,
                                     .wide = file->quirks.wide_pointers,
                                     .unreferenced = dir->pending || offset != dir->offset,
                                     .replaces = offset != dir->offset};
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
    const bool alike =
        entry && !change->remove && entry->type == change->type && entry->count == change->count;
    if (alike && tiff_entry_is_widened(rewrite->stored, entry))
        stored = memcmp(entry->field, change->bytes, entry->size) == 0;
    else if (alike && !tiff_stored_equals(rewrite->stored->source, entry->offset, change->bytes, entry->size,
                                          &stored, error))
        return false;
    if (stored) {
        tiff_sum_tree_erase(&rewrite->differences, change->code, change->repeat);
        return true;
    }
    if (!tiff_vector_add(&rewrite->values,
                         ((struct tiff_new_value){.change = *change, .owned = tiff_steal(owned)}), error))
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

static unsigned next_size(const struct tiff_ifd *ifd)
{
    return tiff_pointer_size(ifd->format) + (ifd->has_high_words ? TIFF_HIGH_WORD_SIZE : 0);
}

static uint64_t high_word_of(const struct tiff_ifd *ifd, const struct tiff_entry *entry)
{
    if (tiff_entry_is_widened(ifd, entry))
        return tiff_load(entry->field, sizeof entry->field, ifd->format.big_endian) >> 32;
    return entry->is_inline ? 0 : entry->offset >> 32;
}

static struct tiff_extent relinked_bytes(const struct tiff_rewrite *rewrite)
{
    const struct tiff_ifd *ifd = rewrite->stored;
    struct tiff_extent bytes = {0};
    if (rewrite->relinked & TIFF_POINTER_TO_NEXT)
        bytes = (struct tiff_extent){ifd->next_position, next_size(ifd)};
    for (size_t i = 0; rewrite->relinked && i < ifd->count; i++)
        if (rewrite->relinked & tiff_pointer_kind(ifd->entries[i].code, ifd->entries[i].type))
            bytes = tiff_extent_hull(bytes, extent_of(ifd, &ifd->entries[i]));
    return bytes;
}

struct tiff_rewrite_summary tiff_rewrite_summarise(const struct tiff_rewrite *rewrite)
{
    const struct tiff_ifd *ifd = rewrite->stored;
    struct tiff_rewrite_summary summary = {.entry_count = ifd->count, .patch = relinked_bytes(rewrite)};
    summary.high_words_change =
        rewrite->relinked & (ifd->has_high_words ? ~(unsigned)TIFF_POINTER_TO_NEXT : ~0U);
    FOR_EACH_DIFFERENCE (item, rewrite) {
        const struct tiff_change *change = &value_at(rewrite, item->amount)->change;
        const struct tiff_entry *entry = tiff_ifd_find_repeat(ifd, change->code, change->repeat);
        summary.entry_count += !entry;
        summary.entry_count -= change->remove;
        summary.reshaped |= !entry || change->remove;
        summary.data_changed |= tiff_byte_refs_use_tag(change->code);
        summary.pointer_kinds |= tiff_pointer_kind(change->code, change->type);
        summary.high_words_change |=
            size_of(change) > tiff_pointer_size(ifd->format) || (entry && high_word_of(ifd, entry));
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

uint64_t tiff_rewrite_size(const struct tiff_rewrite *rewrite)
{
    const struct tiff_format format = rewrite->stored->format;
    const size_t count = tiff_rewrite_summarise(rewrite).entry_count;
    return tiff_counter_size(format) + count * tiff_entry_size(format) + tiff_pointer_size(format) +
           (rewrite->wide ? TIFF_HIGH_WORD_SIZE * (count + 1) : 0);
}

static bool pad_text(struct tiff_new_value *value, uint64_t size, struct tiff_error *error)
{
    uint8_t *padded = tiff_allocate_zeroed(size, 1, error);
    if (!padded)
        return false;
    memcpy(padded, value->change.bytes, value->change.count);
    free(value->owned);
    value->change.bytes = value->owned = padded;
    value->change.count = size;
    return true;
}

bool tiff_rewrite_reuse_values(struct tiff_rewrite *rewrite, struct tiff_space *space,
                               const struct tiff_coverage *references, struct tiff_error *error)
{
    FOR_EACH_DIFFERENCE (item, rewrite) {
        struct tiff_new_value *value = value_at(rewrite, item->amount);
        const struct tiff_change *change = &value->change;
        const struct tiff_entry *old = tiff_ifd_find_repeat(rewrite->stored, change->code, change->repeat);
        value->reuses = !is_inline(rewrite, value) && old && !old->is_inline && old->state == TIFF_ENTRY_OK &&
                        tiff_space_reuse(space, references, (struct tiff_extent){old->offset, old->size},
                                         size_of(change));
        if (!value->reuses)
            continue;
        value->offset = old->offset;
        if (change->type == TIFF_TYPE_ASCII && change->count < old->size &&
            !pad_text(value, old->size, error))
            return false;
    }
    return true;
}

bool tiff_rewrite_place_values(struct tiff_rewrite *rewrite, struct tiff_space *space,
                               struct tiff_error *error)
{
    FOR_EACH_DIFFERENCE (item, rewrite) {
        struct tiff_new_value *value = value_at(rewrite, item->amount);
        if (!is_inline(rewrite, value) && value->offset == 0 &&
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

/* Returns the high word. */
static uint64_t store_widened(uint8_t *out, struct tiff_format format, uint16_t code, uint16_t type,
                              const uint8_t *bytes)
{
    const uint64_t number = tiff_load(bytes, sizeof number, format.big_endian);
    tiff_store(store_head(out, format, code, type == TIFF_TYPE_IFD8 ? TIFF_TYPE_IFD : TIFF_TYPE_LONG, 1),
               tiff_pointer_size(format), format.big_endian, number);
    return number >> 32;
}

static uint64_t store_value(uint8_t *out, const struct tiff_rewrite *rewrite,
                            const struct tiff_new_value *value)
{
    const struct tiff_format format = rewrite->stored->format;
    const struct tiff_change *change = &value->change;
    if (is_widened(rewrite, change))
        return store_widened(out, format, change->code, change->type, change->bytes);
    uint8_t *field = store_head(out, format, change->code, change->type, change->count);
    tiff_store(field, tiff_pointer_size(format), format.big_endian, value->offset);
    if (is_inline(rewrite, value) && change->count > 0)
        memcpy(field, change->bytes, size_of(change));
    return value->offset >> 32;
}

static uint64_t store_unchanged(uint8_t *out, const struct tiff_ifd *ifd, const struct tiff_entry *entry)
{
    if (tiff_entry_is_widened(ifd, entry))
        return store_widened(out, ifd->format, entry->code, entry->type, entry->field);
    memcpy(store_head(out, ifd->format, entry->code, entry->type, entry->count), entry->field,
           tiff_pointer_size(ifd->format));
    return high_word_of(ifd, entry);
}

static void store_next(uint8_t *out, const struct tiff_rewrite *rewrite, bool with_high_word)
{
    const struct tiff_format format = rewrite->stored->format;
    tiff_store(out, tiff_pointer_size(format), format.big_endian, rewrite->next);
    if (with_high_word)
        tiff_store(out + tiff_pointer_size(format), TIFF_HIGH_WORD_SIZE, format.big_endian,
                   rewrite->next >> 32);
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

/* Merges the stored entries with the differences, in order. `high_words` is NULL where there are none. */
static void store_entries(uint8_t *out, uint8_t *high_words, const struct tiff_rewrite *rewrite)
{
    const struct tiff_ifd *ifd = rewrite->stored;
    bool only_blanks = true;
    const struct tiff_sum_item *difference = tiff_sum_tree_from(&rewrite->differences, 0, 0);
    for (size_t i = 0; i < ifd->count || difference;) {
        const struct tiff_entry *entry = i < ifd->count ? &ifd->entries[ifd->by_code[i]] : NULL;
        const int order = order_of(entry, difference);
        i += order <= 0;
        uint64_t high;
        if (entry && order < 0) {
            high = store_unchanged(out, ifd, entry);
        } else {
            const struct tiff_new_value *value = value_at(rewrite, difference->amount);
            difference = tiff_sum_tree_next(&rewrite->differences, difference);
            if (value->change.remove)
                continue;
            high = store_value(out, rewrite, value);
        }
        /* Blank entries are moved to the end afterwards. */
        only_blanks =
            only_blanks && tiff_zero_span(out, tiff_entry_size(ifd->format)) == tiff_entry_size(ifd->format);
        if (high_words && !only_blanks) {
            tiff_store(high_words, TIFF_HIGH_WORD_SIZE, ifd->format.big_endian, high);
            high_words += TIFF_HIGH_WORD_SIZE;
        }
        out += tiff_entry_size(ifd->format);
    }
}

static bool write_copy(const struct tiff_rewrite *rewrite, struct tiff_source *target,
                       struct tiff_error *error)
{
    const struct tiff_format format = rewrite->stored->format;
    const uint64_t size = tiff_rewrite_size(rewrite);
    TIFF_AUTO_FREE uint8_t *bytes = tiff_allocate_zeroed(size, 1, error);
    if (!bytes)
        return false;
    const size_t count = tiff_rewrite_summarise(rewrite).entry_count;
    tiff_store(bytes, tiff_counter_size(format), format.big_endian, count);
    uint8_t *entries = bytes + tiff_counter_size(format), *next = entries + count * tiff_entry_size(format);
    store_entries(entries, rewrite->wide ? next + tiff_pointer_size(format) + TIFF_HIGH_WORD_SIZE : NULL,
                  rewrite);
    tiff_entries_put_blanks_last(entries, count, format);
    store_next(next, rewrite, rewrite->wide);
    return tiff_source_write(target, rewrite->offset, bytes, size, error);
}

bool tiff_rewrite_write(const struct tiff_rewrite *rewrite, struct tiff_error *error)
{
    uint64_t unsynced_size = 0;
    if (!tiff_may_continue(error) ||
        ((rewrite->moves || rewrite->unreferenced) && !write_copy(rewrite, rewrite->stored->source, error)))
        return false;
    FOR_EACH_DIFFERENCE (item, rewrite) {
        const struct tiff_new_value *value = value_at(rewrite, item->amount);
        if (!is_inline(rewrite, value) && !value->reuses &&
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
        store_next(bytes + (ifd->next_position - start), rewrite, ifd->has_high_words);
}

bool tiff_rewrite_overwrite(const struct tiff_rewrite *rewrite, struct tiff_source *overlay,
                            tiff_extents *places, struct tiff_error *error)
{
    FOR_EACH_DIFFERENCE (item, rewrite) {
        const struct tiff_new_value *value = value_at(rewrite, item->amount);
        const struct tiff_extent place = {value->offset, size_of(&value->change)};
        if (value->reuses &&
            (!tiff_vector_add(places, place, error) ||
             !tiff_source_write(overlay, place.offset, value->change.bytes, place.length, error)))
            return false;
    }
    if (rewrite->moves)
        return true;
    if (!tiff_vector_add(places, rewrite->patch, error))
        return false;
    if (rewrite->overwritten)
        return write_copy(rewrite, overlay, error);
    TIFF_AUTO_BUFFER bytes = {0};
    if (!tiff_source_append_to(overlay, rewrite->patch.offset, rewrite->patch.length, &bytes, error))
        return false;
    tiff_rewrite_patch(rewrite, bytes.data, rewrite->patch.offset);
    return tiff_source_write(overlay, rewrite->patch.offset, bytes.data, bytes.size, error);
}
