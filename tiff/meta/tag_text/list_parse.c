/* Splits the text of a numeric tag into numbers and names of values, and parses each. */
#include <ctype.h>

#include "tiff/base/bytes.h"
#include "tiff/meta/tag_text/number_parse.h"
#include "tiff/meta/tag_text/value_parse.h"

#define BREAKS TIFF_SPACES ";"

enum { LONGEST_VALUE_NAME = 100 };

struct list {
    const struct tiff_typed *typed;
    struct tiff_value *value;
    uint64_t word_count;
    uint64_t expected; /* how many values; 0 if that is not known */
};

static bool is_filler(char letter)
{
    return letter != '\0' && strchr(" -_,()", letter);
}

/* Whether `text` is `name`, ignoring letter case, spaces and punctuation. */
static bool matches_name(struct tiff_span text, const char *name, bool as_prefix)
{
    for (size_t at = 0;; at++, name++) {
        while (at < text.size && is_filler(text.at[at]))
            at++;
        while (is_filler(*name))
            name++;
        if (at == text.size)
            return as_prefix || *name == '\0';
        if (*name == '\0' || tolower((unsigned char)text.at[at]) != tolower((unsigned char)*name))
            return false;
    }
}

const struct tiff_value_name *tiff_value_name_find(const struct tiff_tag *tag, struct tiff_span text,
                                                   bool as_prefix)
{
    if (!tag || text.size == 0 || text.size > LONGEST_VALUE_NAME)
        return NULL;
    for (const struct tiff_value_name *row = tag->values; row && row->name; row++)
        if (matches_name(text, row->name, as_prefix))
            return row;
    return NULL;
}

/* A name has a letter near its start, so no number is taken for one. */
static const struct tiff_value_name *find_name(const struct tiff_tag *tag, struct tiff_span text,
                                               bool as_prefix)
{
    bool has_letter = false;
    for (size_t i = 0; i < tiff_min(text.size, 3); i++)
        has_letter |= isalpha((unsigned char)text.at[i]) != 0;
    return has_letter && !tiff_span_starts(text, '-') ? tiff_value_name_find(tag, text, as_prefix) : NULL;
}

static bool refuse_choice(const struct tiff_tag *tag, struct tiff_span word, struct tiff_error *error)
{
    tiff_error_set(error, EINVAL, "\"%.*s\" is not one of its values; give a name or a number, such as",
                   TIFF_QUOTE(word));
    unsigned shown = 0;
    for (const struct tiff_value_name *row = tag->values; row->name && shown < 10; row++)
        if (row == tag->values || row->value != row[-1].value)
            tiff_error_append(error, "%s %s (%u)", shown++ ? "," : "", row->name, row->value);
    return false;
}

static bool is_choice(const struct tiff_typed *typed)
{
    return !typed->literal && tiff_tag_shape_of(typed->tag) == TIFF_SHAPE_CHOICE;
}

static bool check_item(const struct tiff_typed *typed, struct tiff_span word, const uint8_t *item,
                       struct tiff_error *error)
{
    bool big_endian = typed->format.big_endian;
    if (is_choice(typed) && tiff_type_is_integer(typed->type) &&
        !tiff_tag_name_of_value(typed->tag, tiff_item_integer(item, typed->type, big_endian)))
        return refuse_choice(typed->tag, word, error);
    if (typed->literal || (typed->type != TIFF_TYPE_RATIONAL && typed->type != TIFF_TYPE_SRATIONAL))
        return true;
    /* In a tag of several values, such as LensSpecification, Exif uses 0/0 for "unknown". */
    bool unknown = tiff_load(item, 4, big_endian) == 0 && !(typed->tag && typed->tag->count == 1);
    if (tiff_load(item + 4, 4, big_endian) == 0 && !unknown)
        return tiff_fail(error, EINVAL, "%.*s divides by zero; give another denominator", TIFF_QUOTE(word));
    return true;
}

static bool add_item(struct list *list, struct tiff_span word, struct tiff_error *error)
{
    const struct tiff_typed *typed = list->typed;
    struct tiff_buffer *bytes = &list->value->bytes;
    const struct tiff_value_name *named = find_name(typed->tag, word, false);
    TIFF_AUTO_BUFFER digits = {0};
    if (named) {
        tiff_buffer_add_decimal(&digits, named->value);
        word = tiff_span_of(&digits);
    }
    bool rounded = false;
    if (!tiff_buffer_check(&digits, error))
        return false;
    if (!tiff_number_parse(word, typed->type, typed->format.big_endian, bytes, &rounded, error)) {
        bool is_code = typed->tag && (!typed->tag->meaning || typed->tag->meaning == TIFF_MEANS_CODE);
        bool names_help = is_code && typed->tag->values && tiff_type_is_integer(typed->type) &&
                          (error->code == EINVAL || is_choice(typed));
        return names_help && refuse_choice(typed->tag, word, error);
    }
    if (rounded)
        list->value->warning = "a decimal had too many digits for a rational; the nearest one is stored";
    return tiff_buffer_check(bytes, error) &&
           check_item(typed, word, bytes->data + bytes->size - tiff_type_size(typed->type), error);
}

/* Whether the word is digits, the `mark`, and more digits; if so, how many come before and after. */
static bool is_pair(struct tiff_span word, const char *mark, size_t *before, size_t *after)
{
    tiff_span_skip(&word, "+-");
    *before = tiff_span_count(word, TIFF_DIGITS);
    word = tiff_span_from(word, *before);
    if (!tiff_span_skip(&word, mark))
        return false;
    *after = tiff_span_count(word, TIFF_DIGITS);
    return *before > 0 && *after > 0 && *after == word.size;
}

static bool looks_like_thousands(struct tiff_span word, const char *mark)
{
    size_t before, after;
    tiff_span_skip(&word, "+-");
    return is_pair(word, mark, &before, &after) && before <= 3 && after == 3 && word.at[0] != '0';
}

static bool refuse_separator(struct tiff_span word, struct tiff_error *error)
{
    return tiff_fail(error, EINVAL,
                     "\"%.*s\" is ambiguous; write thousands with no separator (1200), decimals with a point "
                     "(1.2), and several values with spaces (1 200)",
                     TIFF_QUOTE(word));
}

enum comma { COMMA_SEPARATES, COMMA_IS_DECIMAL, COMMA_IS_AMBIGUOUS };

/* What the commas inside a word mean. */
static enum comma classify_commas(const struct list *list, struct tiff_span word)
{
    const struct tiff_typed *typed = list->typed;
    size_t before, after;
    bool thousands = looks_like_thousands(word, ",");
    bool single = typed->tag && typed->tag->count == 1;
    if (!is_pair(word, ",", &before, &after))
        return single && !typed->literal ? COMMA_IS_AMBIGUOUS : COMMA_SEPARATES;
    if (list->word_count == 1 && list->expected == 2)
        return COMMA_SEPARATES;
    bool one_per_word = list->expected == list->word_count;
    if (tiff_type_is_integer(typed->type) && !single) {
        bool table =
            tiff_tag_shape_of(typed->tag) == TIFF_SHAPE_LIST && list->word_count > 1 && !one_per_word;
        return thousands && !table && !typed->open_ended ? COMMA_IS_AMBIGUOUS : COMMA_SEPARATES;
    }
    if (typed->open_ended && !single)
        return COMMA_IS_DECIMAL; /* assume the fewest values until the text is complete */
    return one_per_word && !thousands ? COMMA_IS_DECIMAL : COMMA_IS_AMBIGUOUS;
}

/* Adds those of the word's items that a comma ends, and leaves the last in `word`. */
static bool add_leading_items(struct list *list, struct tiff_span *word, struct tiff_error *error)
{
    for (size_t size; (size = tiff_span_until(*word, ",")) < word->size;
         *word = tiff_span_from(*word, size + 1)) {
        if (size == 0)
            return tiff_fail(error, EINVAL, "a comma has no value before it; remove it, or give the value");
        if (!add_item(list, tiff_span_head(*word, size), error))
            return false;
    }
    return true;
}

static bool add_word(struct list *list, struct tiff_span word, struct tiff_error *error)
{
    /* 1.000 is an integer whether it means 1 or 1000, so no later check would refuse it. */
    if (tiff_type_is_integer(list->typed->type) && looks_like_thousands(word, ".") &&
        tiff_span_is(tiff_span_from(word, word.size - 3), "000"))
        return refuse_separator(word, error);
    enum comma comma = memchr(word.at, ',', word.size) ? classify_commas(list, word) : COMMA_IS_DECIMAL;
    if (comma == COMMA_IS_AMBIGUOUS)
        return refuse_separator(word, error);
    return (comma == COMMA_IS_DECIMAL || add_leading_items(list, &word, error)) &&
           add_item(list, word, error);
}

/* More digits could only make it larger. */
static bool check_lower_bound(const struct tiff_typed *typed, struct tiff_span digits,
                              struct tiff_error *error)
{
    TIFF_AUTO_BUFFER item = {0};
    bool rounded = false;
    if (!tiff_number_parse(digits, typed->type, false, &item, &rounded, error) ||
        !tiff_buffer_check(&item, error))
        return false;
    if (!is_choice(typed))
        return true;
    for (const struct tiff_value_name *row = typed->tag->values; row->name; row++)
        if (row->value >= tiff_item_integer(item.data, typed->type, false))
            return true;
    return refuse_choice(typed->tag, digits, error);
}

/* The unfinished last word of an open-ended text. It adds no item, but must be the start of a valid one. */
static bool check_unfinished(struct list *list, struct tiff_span word, struct tiff_error *error)
{
    const struct tiff_typed *typed = list->typed;
    if (tiff_type_is_integer(typed->type) && tiff_span_count(word, TIFF_DIGITS) == word.size)
        return check_lower_bound(typed, word, error);
    if (tiff_number_may_start(word))
        return true;
    if (!add_leading_items(list, &word, error))
        return false;
    return tiff_number_may_start(word) || find_name(typed->tag, word, true) || add_item(list, word, error);
}

/* Takes the next word out of `rest`; a comma after it only ends it. Empty at the end. */
static struct tiff_span take_word(struct tiff_span *rest)
{
    *rest = tiff_span_from(*rest, tiff_span_count(*rest, BREAKS));
    struct tiff_span word = tiff_span_head(*rest, tiff_span_until(*rest, BREAKS));
    *rest = tiff_span_from(*rest, word.size);
    if (word.size > 1 && tiff_span_ends(word, ',')) {
        word.size--;
    } else {
        struct tiff_span next = tiff_span_from(*rest, tiff_span_count(*rest, " \t"));
        if (tiff_span_skip(&next, ",") && (next.size == 0 || tiff_span_count(next, TIFF_SPACES) > 0))
            *rest = next;
    }
    return word;
}

static bool add_words(struct list *list, struct tiff_span text, bool last_is_open, struct tiff_error *error)
{
    for (struct tiff_span rest = text; take_word(&rest).size > 0;)
        list->word_count++;
    struct tiff_span rest = text;
    for (uint64_t i = 1; i <= list->word_count; i++) {
        struct tiff_span word = take_word(&rest);
        bool unfinished = last_is_open && word.at + word.size == text.at + text.size;
        if (!(unfinished ? check_unfinished : add_word)(list, word, error))
            return false;
    }
    return true;
}

/* Names can contain spaces, so only commas and semicolons separate them. */
static bool add_names(struct list *list, struct tiff_span text, struct tiff_error *error)
{
    const struct tiff_tag *tag = list->typed->tag;
    while (text.size > 0) {
        size_t size = tiff_span_until(text, ",;");
        struct tiff_span name = tiff_span_trim(tiff_span_head(text, size));
        bool open = list->typed->open_ended && size == text.size;
        if (open && find_name(tag, name, true))
            return true;
        list->word_count = 0;
        if (!(find_name(tag, name, false) ? add_item(list, name, error) : add_words(list, name, open, error)))
            return false;
        text = tiff_span_from(text, tiff_min(size + 1, text.size));
    }
    return true;
}

bool tiff_value_parse_list(const struct tiff_typed *typed, struct tiff_value *value, struct tiff_error *error)
{
    struct tiff_span text = tiff_span_trim(typed->text);
    if (tiff_form_of(typed->tag, typed->type) != TIFF_FORM_LIST && tiff_span_until(text, "\r\n") < text.size)
        return tiff_fail(error, EINVAL, "its values go on one line; put spaces between them");
    bool fixed = typed->tag && typed->tag->count > 0;
    struct list list = {
        .typed = typed, .value = value, .expected = fixed ? typed->tag->count : typed->old_count};
    if (typed->open_ended && find_name(typed->tag, text, true))
        return true;
    if (find_name(typed->tag, text, false))
        return add_item(&list, text, error);
    if (typed->tag && typed->tag->values && text.size > 0 && isalpha((unsigned char)text.at[0]))
        return add_names(&list, text, error);
    bool last_is_open = typed->open_ended && text.at + text.size == typed->text.at + typed->text.size;
    return add_words(&list, text, last_is_open, error);
}
