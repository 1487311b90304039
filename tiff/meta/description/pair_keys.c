/* The keys of key=value text. */
#include "tiff/base/escape.h"
#include "tiff/meta/description/part.h"

static struct tiff_place place_of(struct tiff_span bytes, const struct tiff_pair *pair)
{
    uint32_t start = pair->value.at - bytes.at, cut_start = pair->whole.at - bytes.at;
    return (struct tiff_place){.start = start,
                               .end = start + pair->value.size,
                               .cut_start = cut_start,
                               .cut_end = cut_start + pair->whole.size};
}

static void add_name(struct tiff_buffer *out, struct tiff_span name)
{
    /* A long section would otherwise be copied for each of its keys. */
    tiff_add_as_utf8(out, tiff_span_head(name, tiff_min(name.size, TIFF_PROPERTY_NAME_SIZE)));
}

static bool add_pair(const struct tiff_part_reader *reader, const struct tiff_pair *pair, bool by_label)
{
    TIFF_AUTO_BUFFER name = {0};
    TIFF_AUTO_BUFFER value = {0};
    add_name(&name, pair->section);
    tiff_buffer_add_text(&name, pair->section.size ? "." : "");
    add_name(&name, by_label ? pair->label : pair->key);
    tiff_add_as_utf8(&value, pair->value);
    if (!tiff_buffer_check(&name, reader->error) || !tiff_buffer_check(&value, reader->error) ||
        !tiff_part_add_key(reader, 0, tiff_span_of(&name), tiff_span_of(&value),
                           place_of(reader->bytes, pair)))
        return false;
    reader->out->items.items[reader->out->items.count - 1].unlisted = by_label;
    return true;
}

static bool parse(const struct tiff_part_reader *reader)
{
    struct tiff_pair_reader pairs = {.text = reader->bytes, .syntax = reader->part->tag->pairs};
    for (struct tiff_pair pair; tiff_pair_next(&pairs, &pair);)
        if (!add_pair(reader, &pair, false) || (pair.label.size > 0 && !add_pair(reader, &pair, true)))
            return false;
    return true;
}

/* The byte that Windows-1252 has for a character past ASCII, or 0. */
static uint8_t find_legacy_byte(struct tiff_span character)
{
    TIFF_AUTO_BUFFER utf8 = {0};
    for (uint8_t byte = 0xFF; byte >= 0x80; byte--) {
        utf8.size = 0;
        tiff_add_as_utf8(&utf8, (struct tiff_span){(const char *)&byte, 1});
        if (tiff_span_equals(tiff_span_of(&utf8), character))
            return byte;
    }
    return 0;
}

/* Readers choose one encoding for the whole tag, so text that is in a code page stays in it. */
static bool add_encoded(const struct tiff_part_editor *editor, struct tiff_buffer *out,
                        struct tiff_span typed)
{
    bool is_utf8 = tiff_utf8_is_valid((const uint8_t *)editor->bytes.at, editor->bytes.size);
    TIFF_AUTO_BUFFER utf8 = {0};
    const char *warning =
        tiff_add_as_utf8(&utf8, typed) ? TIFF_NOT_UTF8_WARNING : editor->part->tag->non_ascii_warning;
    for (size_t at = 0, size; !utf8.failed && at < utf8.size; at += size) {
        uint32_t point;
        size = tiff_utf8_next(utf8.data + at, utf8.size - at, &point);
        struct tiff_span character = {(const char *)utf8.data + at, size};
        if (size > 1 && warning && !editor->out->warning.code)
            tiff_error_set(&editor->out->warning, EINVAL, "%s", warning);
        if (is_utf8 || size == 1) {
            tiff_buffer_add(out, character.at, size);
            continue;
        }
        uint8_t byte = find_legacy_byte(character);
        if (!byte)
            return tiff_fail(editor->error, EINVAL,
                             "this tag is in Windows-1252, which has no character U+%04X; leave it out",
                             point);
        tiff_buffer_add_byte(out, byte);
    }
    return tiff_buffer_check(&utf8, editor->error);
}

static bool check_value(const struct tiff_part_editor *editor, struct tiff_span text)
{
    bool has_bar = editor->part->tag->pairs == TIFF_PAIRS_BARS && memchr(text.at, '|', text.size);
    if (!has_bar && tiff_span_until(text, "\r\n") == text.size && !memchr(text.at, '\0', text.size))
        return true;
    editor->out->is_hopeless = true;
    return tiff_fail(editor->error, EINVAL, "%s would end the key's value; leave it out",
                     has_bar ? "a | character" : "a line end or a NUL");
}

/* Where a new pair goes, and how its neighbours are written. */
struct insertion {
    size_t at;
    struct tiff_span key, new_section;
    const char *sign, *line_end;
};

static bool is_in_section(const char *name, struct tiff_span section)
{
    return section.size == 0 ||
           (strncasecmp(name, section.at, section.size) == 0 && name[section.size] == '.');
}

static bool find_insertion(const struct tiff_part_editor *editor, struct insertion *out)
{
    const char *name = editor->change->name;
    struct tiff_pair_reader pairs = {.text = editor->bytes, .syntax = editor->part->tag->pairs};
    *out = (struct insertion){
        .key = {name, strlen(name)}, .sign = pairs.syntax == TIFF_PAIRS_BARS ? " = " : "=", .line_end = "\n"};
    for (struct tiff_pair pair; tiff_pair_next(&pairs, &pair);) {
        if (tiff_span_starts(pair.key, ';')) /* a comment, which may be laid out differently */
            continue;
        struct tiff_span line = pair.whole;
        tiff_span_drop_line_end(&line);
        if (line.size < pair.whole.size)
            out->line_end = pair.whole.size - line.size == 2 ? "\r\n"
                            : line.at[line.size] == '\r'     ? "\r"
                                                             : "\n";
        out->sign = pair.key.at[pair.key.size] == ' ' ? " = " : "=";
        if (is_in_section(name, pair.section)) {
            out->at = pair.whole.at + pair.whole.size - editor->bytes.at;
            out->key = tiff_span_from((struct tiff_span){name, strlen(name)},
                                      pair.section.size + !!pair.section.size);
        }
    }
    if (out->at == 0 && pairs.section.size > 0) {
        out->new_section = tiff_span_head(out->key, tiff_span_until(out->key, ".]"));
        out->key = tiff_span_from(out->key, out->new_section.size);
        if (out->new_section.size == 0 || !tiff_span_skip(&out->key, "."))
            return tiff_fail(editor->error, EINVAL,
                             "each key here is in a section; name the file Section.Key");
    }
    out->at = out->at ? out->at : pairs.text.size;
    return (out->key.size > 0 && tiff_span_trim(out->key).size == out->key.size && !strpbrk(name, "=|\r\n") &&
            !tiff_span_starts(out->key, '[')) ||
           tiff_fail(editor->error, EINVAL, "a key cannot have this name; use letters, digits and dots");
}

static bool insert(const struct tiff_part_editor *editor, struct tiff_span text)
{
    struct insertion where;
    if (!find_insertion(editor, &where)) {
        editor->out->is_hopeless = true;
        return false;
    }
    TIFF_AUTO_BUFFER pair = {0};
    bool has_bars = editor->part->tag->pairs == TIFF_PAIRS_BARS;
    bool ends_line = !has_bars && (where.at == 0 || strchr("\r\n", editor->bytes.at[where.at - 1]));
    tiff_buffer_add_text(&pair, has_bars ? "|" : ends_line ? "" : where.line_end);
    if (where.new_section.size > 0)
        tiff_buffer_printf(&pair, "[%.*s]%s", (int)where.new_section.size, where.new_section.at,
                           where.line_end);
    if (!add_encoded(editor, &pair, where.key))
        return false;
    tiff_buffer_add_text(&pair, where.sign);
    if (!add_encoded(editor, &pair, text))
        return false;
    tiff_buffer_add_text(&pair, ends_line ? where.line_end : "");
    return tiff_part_replace(editor, where.at, where.at, &pair);
}

static bool save(const struct tiff_part_editor *editor, struct tiff_span text)
{
    TIFF_AUTO_BUFFER value = {0};
    text = tiff_span_trim(text);
    if (!check_value(editor, text))
        return false;
    if (!editor->place)
        return insert(editor, text);
    return add_encoded(editor, &value, text) &&
           tiff_part_replace(editor, editor->place->start, editor->place->end, &value);
}

/* The title before the first bar stays. */
static bool remove_keys(const struct tiff_part_editor *editor)
{
    if (editor->place)
        return tiff_part_cut(editor, NULL);
    if (editor->part->tag->pairs != TIFF_PAIRS_BARS)
        return tiff_part_remove_tag(editor, editor->part->tag->code);
    struct tiff_span text = {editor->bytes.at, strnlen(editor->bytes.at, editor->bytes.size)};
    return tiff_part_replace(editor, tiff_span_until(text, "|"), text.size, &(struct tiff_buffer){0});
}

const struct tiff_syntax tiff_pairs_syntax = {parse, save, remove_keys};
