#include "tiff/meta/key_values.h"

/* Leaves bytes past ASCII alone, since the text may be in any code page. */
static struct tiff_span trim(struct tiff_span text)
{
    text = tiff_span_from(text, tiff_span_count(text, TIFF_SPACES));
    while (text.size > 0 && strchr(TIFF_SPACES, text.at[text.size - 1]))
        text.size--;
    return text;
}

/* The next line with its end, or the next part with the bar before it. */
static struct tiff_span take_record(struct tiff_pair_reader *reader)
{
    struct tiff_span record = tiff_span_from(reader->text, reader->at), after = record;
    if (reader->syntax == TIFF_PAIRS_BARS) {
        tiff_span_skip(&after, "|");
        after = tiff_span_from(after, tiff_span_until(after, "|"));
    } else {
        after = tiff_span_from(after, tiff_span_until(after, "\r\n"));
        tiff_span_skip(&after, "\r");
        tiff_span_skip(&after, "\n");
    }
    record.size -= after.size;
    reader->at += record.size;
    return record;
}

static bool split(struct tiff_span record, const char *signs, struct tiff_span *name, struct tiff_span *value)
{
    size_t sign = tiff_span_until(record, signs);
    if (sign == record.size)
        return false;
    *name = trim(tiff_span_head(record, sign));
    /* An empty value must lie before the line's end. */
    struct tiff_span rest = tiff_span_from(record, sign + 1);
    tiff_span_drop_line_end(&rest);
    *value = trim(rest);
    return name->size > 0;
}

static bool is_in_capitals(struct tiff_span line)
{
    return line.size > 0 && line.at[0] >= 'A' &&
           tiff_span_count(line, "ABCDEFGHIJKLMNOPQRSTUVWXYZ_" TIFF_DIGITS) == line.size;
}

static bool take_labelled(struct tiff_pair_reader *reader, struct tiff_pair *pair)
{
    pair->key = trim(pair->whole);
    if (!is_in_capitals(pair->key))
        return false;
    struct tiff_span line = take_record(reader);
    pair->whole.size += line.size;
    if (split(line, "=", &pair->label, &pair->value) || split(line, ":", &pair->label, &pair->value))
        return true;
    reader->at -= line.size;
    return false;
}

static bool take_pair(struct tiff_pair_reader *reader, struct tiff_pair *pair)
{
    struct tiff_span record = take_record(reader), line = trim(record), none = tiff_span_head(record, 0);
    *pair = (struct tiff_pair){reader->section.size ? reader->section : none, none, none, none, record};
    if (reader->syntax == TIFF_PAIRS_LABELLED)
        return take_labelled(reader, pair);
    if (reader->syntax == TIFF_PAIRS_BARS && !tiff_span_skip(&record, "|"))
        return false;
    if (reader->syntax == TIFF_PAIRS_SECTIONS && tiff_span_starts(line, '[') && tiff_span_ends(line, ']')) {
        reader->section = trim((struct tiff_span){line.at + 1, line.size - 2});
        return false;
    }
    return split(record, "=", &pair->key, &pair->value);
}

bool tiff_pair_next(struct tiff_pair_reader *reader, struct tiff_pair *pair)
{
    if (reader->at == 0)
        reader->text.size = strnlen(reader->text.at, reader->text.size);
    while (reader->at < reader->text.size)
        if (take_pair(reader, pair))
            return true;
    return false;
}

bool tiff_pair_find(struct tiff_span text, enum tiff_pair_syntax syntax, const char *key,
                    struct tiff_span *value)
{
    struct tiff_pair_reader reader = {.text = text, .syntax = syntax};
    bool found = false;
    for (struct tiff_pair pair; tiff_pair_next(&reader, &pair);)
        if (pair.key.size == strlen(key) && memcmp(pair.key.at, key, pair.key.size) == 0) {
            *value = pair.value;
            found = true;
        }
    return found;
}
