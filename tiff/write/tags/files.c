#include "tiff/write/tags/files.h"

#include "tiff/write/tags/batch.h"

static bool start_batch(const struct tiff_tag_file *file, struct tiff_tag_batch *batch,
                        struct tiff_error *error)
{
    batch->edit = file->edit;
    batch->image = tiff_edit_load(file->edit, file->dir, error);
    return batch->image != NULL;
}

static const struct tiff_tag *tag_of(const struct tiff_tag_file *file)
{
    return tiff_dir_tag_find(file->dir, file->code);
}

static enum tiff_form form_of(const struct tiff_tag_file *file, const struct tiff_tag_batch *batch)
{
    if (file->kind != TIFF_TAG_FILE_TEXT)
        return TIFF_FORM_BYTES;
    return tiff_form_of(tag_of(file), tiff_tag_batch_type(batch, file->code, file->repeat));
}

/* Before any decoding, since the present text may start with a byte-order mark, or end with a CR. */
static bool compare_with_shown(const struct tiff_tag_file *file, const struct tiff_tag_batch *batch,
                               struct tiff_span content, enum tiff_text_match *match,
                               struct tiff_error *error)
{
    const struct tiff_entry *entry = tiff_ifd_find_repeat(batch->image->ifd, file->code, file->repeat);
    *match = TIFF_MATCH_NONE;
    if (file->kind != TIFF_TAG_FILE_TEXT || !entry || entry->state != TIFF_ENTRY_OK)
        return true;
    return tiff_compare_with_tag(content, batch->image, entry, true, match, error);
}

static bool has_all_its_bytes(const struct tiff_tag_file *file, const struct tiff_tag_batch *batch,
                              size_t size)
{
    const struct tiff_tag *tag = tag_of(file);
    const struct tiff_entry *entry = tiff_ifd_find_repeat(batch->image->ifd, file->code, file->repeat);
    if (!tag || tag->count == 0 || tiff_tag_batch_repairs(batch))
        return false;
    uint64_t count = tiff_max(tag->count, entry ? entry->count : 0);
    return size == tiff_mul(count, tiff_type_size(tiff_tag_batch_type(batch, file->code, file->repeat)));
}

static enum tiff_batch_mode mode_of(bool saving, bool complete)
{
    return saving ? TIFF_BATCH_SAVE : complete ? TIFF_BATCH_TRIAL : TIFF_BATCH_UNFINISHED;
}

static bool stage_tag(const struct tiff_tag_file *file, struct tiff_tag_batch *batch,
                      struct tiff_span content, bool saving, struct tiff_error *error)
{
    enum tiff_text_match match;
    if (!compare_with_shown(file, batch, content, &match, error))
        return false;
    if (match == TIFF_MATCH_WHOLE || (match == TIFF_MATCH_PREFIX && !saving))
        return true;
    struct tiff_request request = {.kind = file->kind == TIFF_TAG_FILE_RAW ? TIFF_REQUEST_BYTES
                                                                           : TIFF_REQUEST_TEXT,
                                   .code = file->code,
                                   .repeat = file->repeat,
                                   .text = content,
                                   .may_continue = !saving};
    enum tiff_form form = form_of(file, batch);
    TIFF_AUTO_BUFFER decoded = {0};
    bool finished;
    bool is_typed = file->kind == TIFF_TAG_FILE_TEXT && !tiff_tag_batch_repairs(batch) &&
                    tiff_bytes_are_typed(tag_of(file), content);
    if (form == TIFF_FORM_BYTES && !is_typed) {
        finished = has_all_its_bytes(file, batch, content.size);
    } else if (!tiff_input_decode(content, !saving, &decoded, &request.text, error)) {
        return false;
    } else {
        /* A list can continue after a line end, which only finishes its last number. */
        finished = form != TIFF_FORM_LIST && tiff_span_drop_line_end(&request.text);
    }
    request.open_ended = !saving && !finished;
    return tiff_tag_batch_add(batch, &request, error) &&
           tiff_tag_batch_stage(batch, mode_of(saving, finished), error);
}

static uint16_t type_of(void *batch, uint16_t code, uint16_t repeat)
{
    return tiff_tag_batch_type(batch, code, repeat);
}

static bool take_request(void *batch, const struct tiff_request *request, struct tiff_error *error)
{
    return tiff_tag_batch_add(batch, request, error);
}

static bool parse_page(struct tiff_tag_batch *batch, struct tiff_span text, enum tiff_text_part part,
                       bool *complete, struct tiff_error *error)
{
    const struct tiff_page_reader reader = {batch->image->dir, type_of, take_request, batch};
    return tiff_page_parse(&reader, text, part, complete, error) &&
           (!*complete || tiff_tag_batch_remove_others(batch, error));
}

static bool stage_page(struct tiff_tag_batch *batch, struct tiff_span content, bool saving,
                       struct tiff_error *error)
{
    TIFF_AUTO_BUFFER decoded = {0};
    struct tiff_span text;
    bool complete;
    return tiff_input_decode(content, !saving, &decoded, &text, error) &&
           parse_page(batch, text, saving ? TIFF_TEXT_WHOLE : TIFF_TEXT_SO_FAR, &complete, error) &&
           tiff_tag_batch_stage(batch, mode_of(saving, complete), error);
}

static bool check_lines(const struct tiff_tag_file *file, struct tiff_tag_batch *batch,
                        struct tiff_span lines, struct tiff_error *error)
{
    bool complete;
    if (file->kind == TIFF_TAG_FILE_PAGE)
        return (!tiff_page_has_end(lines) || tiff_fail(error, EAGAIN, "tags.txt is complete")) &&
               parse_page(batch, lines, TIFF_TEXT_LINES, &complete, error) &&
               tiff_tag_batch_stage(batch, TIFF_BATCH_TRIAL, error);
    TIFF_AUTO_VALUE value = {0};
    struct tiff_typed typed = {.text = lines,
                               .tag = tag_of(file),
                               .format = batch->image->ifd->format,
                               .type = tiff_tag_batch_type(batch, file->code, file->repeat),
                               .open_ended = true,
                               .literal = tiff_tag_batch_repairs(batch)};
    return !tiff_form_is_numeric(form_of(file, batch)) || tiff_value_parse(&typed, &value, error);
}

bool tiff_tag_file_save(const struct tiff_tag_file *file, struct tiff_span content, enum tiff_text_part part,
                        struct tiff_error *error)
{
    TIFF_AUTO_TAG_BATCH batch = {0};
    if (!start_batch(file, &batch, error))
        return false;
    if (part == TIFF_TEXT_LINES)
        return check_lines(file, &batch, content, error);
    bool saving = part == TIFF_TEXT_WHOLE;
    return file->kind == TIFF_TAG_FILE_PAGE ? stage_page(&batch, content, saving, error)
                                            : stage_tag(file, &batch, content, saving, error);
}

bool tiff_tag_file_remove(const struct tiff_tag_file *file, struct tiff_error *error)
{
    TIFF_AUTO_TAG_BATCH batch = {0};
    if (!start_batch(file, &batch, error))
        return false;
    if (!tiff_ifd_find_repeat(batch.image->ifd, file->code, file->repeat))
        return tiff_fail(error, ENOENT, "there is no such tag");
    struct tiff_request removal = {.kind = TIFF_REQUEST_REMOVE,
                                   .code = file->code,
                                   .repeat = file->repeat,
                                   .is_raw = file->kind == TIFF_TAG_FILE_RAW};
    return tiff_tag_batch_add(&batch, &removal, error) &&
           tiff_tag_batch_stage(&batch, TIFF_BATCH_SAVE, error);
}

/* Adds a request to give `to` the value of `from`. */
static bool request_copy(const struct tiff_tag_file *from, const struct tiff_image *source,
                         const struct tiff_tag_file *to, struct tiff_tag_batch *batch,
                         struct tiff_error *error)
{
    const struct tiff_entry *entry = tiff_ifd_find_repeat(source->ifd, from->code, from->repeat);
    if (!entry)
        return tiff_fail(error, ENOENT, "there is no such tag");
    if (entry->size > TIFF_MAX_VALUE_SIZE)
        return tiff_fail(error, EFBIG,
                         "a value that is written may have at most 256 MiB; leave it where it is");
    bool raw = from->kind == TIFF_TAG_FILE_RAW;
    TIFF_AUTO_BUFFER content = {0};
    if (!(raw ? tiff_entry_read(source->ifd, entry, &content, error)
              : tiff_tag_text(source, entry, &content, error)))
        return false;
    /* The type is copied too, unless the target tag is known or already exists. */
    bool has_no_type = !tag_of(to) && !tiff_ifd_find_repeat(batch->image->ifd, to->code, to->repeat);
    struct tiff_request request = {.kind = raw ? TIFF_REQUEST_BYTES : TIFF_REQUEST_TEXT,
                                   .code = to->code,
                                   .repeat = to->repeat,
                                   .type = has_no_type ? entry->type : 0,
                                   .text = tiff_span_of(&content)};
    return tiff_tag_batch_add(batch, &request, error);
}

bool tiff_tag_file_move(const struct tiff_tag_file *from, const struct tiff_tag_file *to,
                        struct tiff_error *error)
{
    if (from->dir == to->dir && from->code == to->code && from->repeat == to->repeat)
        return true;
    TIFF_AUTO_TAG_BATCH target = {0};
    TIFF_AUTO_TAG_BATCH origin = {0};
    struct tiff_request removal = {.kind = TIFF_REQUEST_REMOVE, .code = from->code, .repeat = from->repeat};
    /* In one directory the two changes are one batch, since the rules judge a batch as a whole. */
    return start_batch(to, &target, error) && start_batch(from, &origin, error) &&
           tiff_tag_batch_add(from->dir == to->dir ? &target : &origin, &removal, error) &&
           request_copy(from, origin.image, to, &target, error) &&
           tiff_tag_batch_stage(&target, TIFF_BATCH_SAVE, error) &&
           tiff_tag_batch_stage(&origin, TIFF_BATCH_SAVE, error);
}
