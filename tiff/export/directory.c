/* Writes a directory of the new file: entries sorted, pointers updated, and unused bytes zero. */
#include "tiff/base/bytes.h"
#include "tiff/export/plan.h"
#include "tiff/ifd/value.h"
#include "tiff/image/byte_refs.h"

enum { BATCH = 256 };

struct rendering {
    const struct tiff_export *plan;
    const struct tiff_ifd *ifd;
    const struct tiff_own_segments *own_segments;
    uint8_t *bytes;
    uint64_t offset;   /* of `bytes`, in the new file */
    uint64_t lists_at; /* the next free place in `bytes` for a list of pointers */
    const uint32_t *targets;
};

static bool points_to_dirs(const struct tiff_entry *entry)
{
    return tiff_points_to_children(entry->code) || entry->code == TIFF_TAG_GLOBAL_PARAMETERS_IFD ||
           entry->type == TIFF_TYPE_IFD || entry->type == TIFF_TYPE_IFD8;
}

enum tiff_entry_role tiff_export_role(const struct tiff_export *plan, const struct tiff_entry *entry)
{
    if (entry->state == TIFF_ENTRY_OUTSIDE_FILE)
        return TIFF_ROLE_MISSING;
    if (tiff_type_is_integer(entry->type)) {
        if (entry->code == TIFF_TAG_FREE_OFFSETS || entry->code == TIFF_TAG_FREE_BYTE_COUNTS)
            return TIFF_ROLE_FREE;
        if (tiff_byte_refs_lists_offsets(plan->file, entry->code))
            return TIFF_ROLE_DATA;
        if (points_to_dirs(entry))
            return TIFF_ROLE_CHILDREN;
        if ((tiff_export_swaps(plan) || plan->amend) &&
            (entry->code == TIFF_TAG_STRIP_BYTE_COUNTS || entry->code == TIFF_TAG_TILE_BYTE_COUNTS))
            return TIFF_ROLE_LENGTHS;
    }
    if (tiff_export_converts(plan, entry))
        return TIFF_ROLE_CONVERTED;
    if (entry->size <= tiff_pointer_size(plan->format))
        return TIFF_ROLE_FIELD;
    return entry->code == TIFF_TAG_MAKER_NOTE && !plan->inspect ? TIFF_ROLE_PINNED : TIFF_ROLE_VALUE;
}

static bool is_list(enum tiff_entry_role role)
{
    return role == TIFF_ROLE_DATA || role == TIFF_ROLE_CHILDREN || role == TIFF_ROLE_FREE ||
           role == TIFF_ROLE_LENGTHS;
}

/* Every pointer is as wide as the format's, so a directory's size is known before any offset is. */
static unsigned list_type(struct tiff_format format, const struct tiff_entry *entry)
{
    if (entry->type == TIFF_TYPE_IFD || entry->type == TIFF_TYPE_IFD8)
        return format.bigtiff ? TIFF_TYPE_IFD8 : TIFF_TYPE_IFD;
    return format.bigtiff ? TIFF_TYPE_LONG8 : TIFF_TYPE_LONG;
}

/* 0 for a list that fits in its entry. */
static uint64_t list_length(struct tiff_format format, const struct tiff_entry *entry)
{
    return entry->count > 1 ? tiff_mul(entry->count, tiff_pointer_size(format)) : 0;
}

/* The same for a converted value, with its padding. */
static uint64_t converted_length(const struct tiff_export *plan, const struct tiff_entry *entry)
{
    const uint64_t size = entry->count * tiff_type_size(tiff_export_type(plan, entry));
    return size > tiff_pointer_size(plan->format) ? size + size % 2 : 0;
}

static uint64_t entry_position(struct tiff_format format, size_t index)
{
    return tiff_counter_size(format) + index * tiff_entry_size(format);
}

uint64_t tiff_export_dir_length(const struct tiff_export *plan, const struct tiff_ifd *ifd)
{
    uint64_t length = entry_position(plan->format, ifd->count) + tiff_pointer_size(plan->format);
    for (size_t i = 0; i < ifd->count; i++) {
        const enum tiff_entry_role role = tiff_export_role(plan, &ifd->entries[i]);
        if (is_list(role))
            length = tiff_add(length, list_length(plan->format, &ifd->entries[i]));
        else if (role == TIFF_ROLE_CONVERTED)
            length = tiff_add(length, converted_length(plan, &ifd->entries[i]));
    }
    return length;
}

static void store_pointer(const struct rendering *self, uint8_t *out, uint64_t value)
{
    tiff_store(out, tiff_pointer_size(self->plan->format), self->plan->format.big_endian, value);
}

static bool source_changed(struct tiff_error *error)
{
    return tiff_fail(error, ESTALE, "another program has changed the file; mount it again");
}

static bool store_target(struct rendering *self, uint8_t *out, struct tiff_error *error)
{
    if (self->targets == self->plan->targets.items + self->plan->targets.count)
        return source_changed(error);
    uint32_t target = *self->targets++;
    store_pointer(self, out, target == TIFF_EXPORT_NO_TARGET ? 0 : self->plan->dirs.items[target].to);
    return true;
}

/* An offset inside the header, such as a sparse tile's 0, is kept. One past the end stays past the end. */
static uint64_t moved_data(const struct tiff_export *plan, uint64_t offset)
{
    return offset < tiff_header_size(plan->file->header.format)
               ? offset
               : tiff_runs_map(&plan->data, offset, plan->size);
}

static bool store_own_segments(const struct rendering *self, const struct tiff_entry *entry, uint8_t *out)
{
    const struct tiff_own_segments *own = self->own_segments;
    if (!own || entry->repeat > 0 || (entry->code != own->offsets_tag && entry->code != own->lengths_tag))
        return false;
    for (uint64_t i = 0; i < tiff_min(entry->count, own->count);
         i++, out += tiff_pointer_size(self->plan->format))
        store_pointer(self, out,
                      entry->code == own->offsets_tag ? own->places[i].offset : own->places[i].length);
    return true;
}

static bool store_numbers(const struct rendering *self, const struct tiff_entry *entry,
                          enum tiff_entry_role role, uint8_t *out, struct tiff_error *error)
{
    const struct tiff_export *plan = self->plan;
    if (store_own_segments(self, entry, out))
        return true;
    for (uint64_t first = 0; first < entry->count; first += BATCH) {
        uint64_t numbers[BATCH];
        size_t count = tiff_min(BATCH, entry->count - first);
        if (!tiff_entry_integers(self->ifd, entry, first, count, numbers, error))
            return false;
        for (size_t i = 0; i < count; i++, out += tiff_pointer_size(plan->format))
            store_pointer(self, out, role == TIFF_ROLE_DATA ? moved_data(plan, numbers[i]) : numbers[i]);
    }
    return true;
}

/* Where a value goes that takes `length` bytes after the directory, or 0 in its field. */
static uint8_t *place_value(struct rendering *self, uint64_t length, uint8_t *field)
{
    if (length == 0)
        return field;
    store_pointer(self, field, self->offset + self->lists_at);
    self->lists_at += length;
    return self->bytes + self->lists_at - length;
}

static bool store_converted(struct rendering *self, const struct tiff_entry *entry, uint8_t *field,
                            struct tiff_error *error)
{
    TIFF_AUTO_BUFFER value = {0};
    if (!tiff_export_convert(self->plan, self->ifd, entry, &value, error))
        return false;
    memcpy(place_value(self, converted_length(self->plan, entry), field), tiff_buffer_text(&value),
           value.size);
    return true;
}

static bool store_list(struct rendering *self, const struct tiff_entry *entry, enum tiff_entry_role role,
                       uint8_t *field, struct tiff_error *error)
{
    struct tiff_format format = self->plan->format;
    uint8_t *out = place_value(self, list_length(format, entry), field);
    for (uint64_t i = 0; role == TIFF_ROLE_CHILDREN && i < entry->count; i++)
        if (!store_target(self, out + i * tiff_pointer_size(format), error))
            return false;
    return (role != TIFF_ROLE_DATA && role != TIFF_ROLE_LENGTHS) ||
           store_numbers(self, entry, role, out, error);
}

static bool store_field(struct rendering *self, const struct tiff_entry *entry, enum tiff_entry_role role,
                        uint8_t *field, struct tiff_error *error)
{
    const struct tiff_export *plan = self->plan;
    if (is_list(role))
        return store_list(self, entry, role, field, error);
    if (role == TIFF_ROLE_CONVERTED)
        return store_converted(self, entry, field, error);
    if (role == TIFF_ROLE_MISSING)
        store_pointer(self, field, plan->size);
    else if (role == TIFF_ROLE_PINNED)
        store_pointer(self, field, entry->offset);
    else if (role == TIFF_ROLE_VALUE)
        store_pointer(self, field, tiff_runs_map(&plan->values, entry->offset, plan->size));
    else if (entry->state == TIFF_ENTRY_UNKNOWN_TYPE)
        memcpy(field, entry->field,
               tiff_min(tiff_pointer_size(self->ifd->format), tiff_pointer_size(plan->format)));
    else if (entry->is_inline)
        memcpy(field, entry->field, entry->size);
    else /* the value fits in a BigTIFF entry, but did not in the classic one */
        return tiff_entry_read_part(self->ifd, entry, 0, field, entry->size, error);
    return true;
}

static bool store_entry(struct rendering *self, const struct tiff_entry *entry, uint8_t *out,
                        struct tiff_error *error)
{
    struct tiff_format format = self->plan->format;
    enum tiff_entry_role role = tiff_export_role(self->plan, entry);
    tiff_store(out, 2, format.big_endian, entry->code);
    tiff_store(out + 2, 2, format.big_endian,
               is_list(role) ? list_type(format, entry) : tiff_export_type(self->plan, entry));
    store_pointer(self, out + 4, entry->count);
    return store_field(self, entry, role, out + 4 + tiff_pointer_size(format), error);
}

bool tiff_export_render_dir(const struct tiff_export *plan, const struct tiff_planned_dir *planned,
                            struct tiff_buffer *out, struct tiff_error *error)
{
    struct tiff_format format = plan->format;
    TIFF_AUTO_FREE struct tiff_ifd *stored =
        planned->amended
            ? NULL
            : tiff_ifd_read(plan->file->source, plan->file->header.format, planned->dir->offset, error);
    const struct tiff_ifd *ifd = stored ? stored : planned->amended;
    if (!ifd)
        return false;
    if (tiff_export_dir_length(plan, ifd) != planned->length)
        return source_changed(error);
    out->size = 0;
    tiff_buffer_add_zeros(out, planned->length);
    if (!tiff_buffer_check(out, error))
        return false;
    struct rendering self = {.plan = plan,
                             .ifd = ifd,
                             .own_segments = planned->own_segments,
                             .bytes = out->data,
                             .offset = planned->to,
                             .lists_at = entry_position(format, ifd->count) + tiff_pointer_size(format),
                             .targets = plan->targets.items + planned->first_target};
    tiff_store(out->data, tiff_counter_size(format), format.big_endian, ifd->count);
    for (size_t i = 0; i < ifd->count; i++)
        if (!store_entry(&self, &ifd->entries[ifd->by_code[i]], out->data + entry_position(format, i), error))
            return false;
    tiff_entries_put_blanks_last(out->data + entry_position(format, 0), ifd->count, format);
    return store_target(&self, out->data + entry_position(format, ifd->count), error);
}
