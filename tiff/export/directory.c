/* Writes a directory of the new file: entries sorted, pointers updated, and unused bytes zero. */
#include "tiff/base/bytes.h"
#include "tiff/export/plan.h"
#include "tiff/ifd/value.h"
#include "tiff/image/byte_refs.h"

enum { BATCH = 256 };

struct rendering {
    const struct tiff_export *plan;
    const struct tiff_ifd *ifd;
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
    }
    if (entry->size <= tiff_pointer_size(plan->format))
        return TIFF_ROLE_FIELD;
    return entry->code == TIFF_TAG_MAKER_NOTE ? TIFF_ROLE_PINNED : TIFF_ROLE_VALUE;
}

static bool is_list(enum tiff_entry_role role)
{
    return role == TIFF_ROLE_DATA || role == TIFF_ROLE_CHILDREN || role == TIFF_ROLE_FREE;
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

static uint64_t entry_position(struct tiff_format format, size_t index)
{
    return tiff_counter_size(format) + index * tiff_entry_size(format);
}

uint64_t tiff_export_dir_length(const struct tiff_export *plan, const struct tiff_ifd *ifd)
{
    uint64_t length = entry_position(plan->format, ifd->count) + tiff_pointer_size(plan->format);
    for (size_t i = 0; i < ifd->count; i++)
        if (is_list(tiff_export_role(plan, &ifd->entries[i])))
            length = tiff_add(length, list_length(plan->format, &ifd->entries[i]));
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

static bool store_data_offsets(const struct rendering *self, const struct tiff_entry *entry, uint8_t *out,
                               struct tiff_error *error)
{
    const struct tiff_export *plan = self->plan;
    for (uint64_t first = 0; first < entry->count; first += BATCH) {
        uint64_t offsets[BATCH];
        size_t count = tiff_min(BATCH, entry->count - first);
        if (!tiff_entry_integers(self->ifd, entry, first, count, offsets, error))
            return false;
        for (size_t i = 0; i < count; i++, out += tiff_pointer_size(plan->format))
            store_pointer(self, out, moved_data(plan, offsets[i]));
    }
    return true;
}

static bool store_list(struct rendering *self, const struct tiff_entry *entry, enum tiff_entry_role role,
                       uint8_t *field, struct tiff_error *error)
{
    struct tiff_format format = self->plan->format;
    uint8_t *out = field;
    if (list_length(format, entry)) {
        store_pointer(self, field, self->offset + self->lists_at);
        out = self->bytes + self->lists_at;
        self->lists_at += list_length(format, entry);
    }
    for (uint64_t i = 0; role == TIFF_ROLE_CHILDREN && i < entry->count; i++)
        if (!store_target(self, out + i * tiff_pointer_size(format), error))
            return false;
    return role != TIFF_ROLE_DATA || store_data_offsets(self, entry, out, error);
}

static bool store_field(struct rendering *self, const struct tiff_entry *entry, enum tiff_entry_role role,
                        uint8_t *field, struct tiff_error *error)
{
    const struct tiff_export *plan = self->plan;
    if (is_list(role))
        return store_list(self, entry, role, field, error);
    if (role == TIFF_ROLE_MISSING)
        store_pointer(self, field, plan->size);
    else if (role == TIFF_ROLE_PINNED)
        store_pointer(self, field, entry->offset);
    else if (role == TIFF_ROLE_VALUE)
        store_pointer(self, field, tiff_runs_map(&plan->values, entry->offset, plan->size));
    else if (entry->state == TIFF_ENTRY_UNKNOWN_TYPE)
        memcpy(field, entry->field, tiff_pointer_size(self->ifd->format));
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
    tiff_store(out + 2, 2, format.big_endian, is_list(role) ? list_type(format, entry) : entry->type);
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
