/* Looks up tags by name, and suggests the nearest name for a misspelt one. */
#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "tiff/base/checked.h"
#include "tiff/tags/table.h"
#include "tiff/tags/tags.h"

/* A table's names and then its aliases, as one list. */
static size_t spelling_count(const struct tiff_tag_table *table)
{
    return table->count + table->alias_count;
}

static struct tiff_tag_alias spelling(const struct tiff_tag_table *table, size_t index)
{
    if (index >= table->count)
        return table->aliases[index - table->count];
    return (struct tiff_tag_alias){table->tags[index].code, table->tags[index].name};
}

static bool parse_short(const char *digits, size_t length, uint16_t *number)
{
    uint32_t value = 0;
    for (size_t i = 0; i < length; i++) {
        if (!isdigit((unsigned char)digits[i]))
            return false;
        value = value * 10 + (digits[i] - '0');
        if (value > UINT16_MAX)
            return false;
    }
    *number = value;
    return length > 0;
}

static bool find_in_table(const struct tiff_tag_table *table, const char *name, size_t length, uint16_t *code)
{
    for (size_t i = 0; i < spelling_count(table); i++) {
        struct tiff_tag_alias known = spelling(table, i);
        if (strncasecmp(known.name, name, length) == 0 && known.name[length] == '\0') {
            *code = known.code;
            return true;
        }
    }
    return false;
}

static bool find_code(const struct tiff_dir *dir, const char *name, size_t length, uint16_t *code)
{
    if (length > 3 && strncasecmp(name, "Tag", 3) == 0)
        return parse_short(name + 3, length - 3, code);
    const struct tiff_tag_table *own = tiff_own_tags(dir);
    bool found = own && find_in_table(own, name, length, code);
    for (const struct tiff_tag_table *const *table = tiff_tag_tables(dir->kind); !found && *table; table++)
        found = find_in_table(*table, name, length, code);
    return found;
}

bool tiff_dir_tag_resolve(const struct tiff_dir *dir, const char *name, uint16_t *code, uint16_t *repeat)
{
    size_t length = strcspn(name, ".");
    uint16_t ordinal = 1;
    if (name[length] == '.') {
        const char *digits = name + length + 1;
        if (*digits == '0' || !parse_short(digits, strlen(digits), &ordinal) || ordinal < 2)
            return false;
    }
    *repeat = ordinal - 1;
    return find_code(dir, name, length, code);
}

bool tiff_tag_resolve(enum tiff_dir_kind kind, const char *name, uint16_t *code, uint16_t *repeat)
{
    return tiff_dir_tag_resolve(&(struct tiff_dir){.kind = kind}, name, code, repeat);
}

static bool same_letter(char a, char b)
{
    return tolower((unsigned char)a) == tolower((unsigned char)b);
}

size_t tiff_edit_distance(const char *typed, const char *known, size_t limit)
{
    size_t typed_length = strnlen(typed, TIFF_TAG_NAME_SIZE), known_length = strlen(known);
    if (tiff_max(typed_length, known_length) - tiff_min(typed_length, known_length) >= limit)
        return limit;
    size_t rows[3][TIFF_TAG_NAME_SIZE] = {{0}};
    for (size_t k = 0; k <= known_length; k++)
        rows[0][k] = k;
    for (size_t t = 1; t <= typed_length; t++) {
        size_t *row = rows[t % 3];
        const size_t *last = rows[(t + 2) % 3], *before_last = rows[(t + 1) % 3];
        size_t fewest = row[0] = t;
        for (size_t k = 1; k <= known_length; k++) {
            row[k] = tiff_min(tiff_min(row[k - 1], last[k]) + 1,
                              last[k - 1] + !same_letter(typed[t - 1], known[k - 1]));
            if (t > 1 && k > 1 && same_letter(typed[t - 1], known[k - 2]) &&
                same_letter(typed[t - 2], known[k - 1]))
                row[k] = tiff_min(row[k], before_last[k - 2] + 1);
            fewest = tiff_min(fewest, row[k]);
        }
        if (fewest >= limit)
            return limit;
    }
    return rows[typed_length % 3][known_length];
}

struct suggestion {
    uint16_t code;
    size_t distance;
};

static void search_table(const struct tiff_tag_table *table, const char *name, struct suggestion *best)
{
    for (size_t i = 0; table && i < spelling_count(table); i++) {
        struct tiff_tag_alias known = spelling(table, i);
        size_t distance = tiff_edit_distance(name, known.name, best->distance);
        if (distance < best->distance)
            *best = (struct suggestion){known.code, distance};
    }
}

static struct suggestion nearest_name(const struct tiff_dir *dir, const char *name)
{
    struct suggestion best = {.distance = SIZE_MAX};
    search_table(tiff_own_tags(dir), name, &best);
    for (const struct tiff_tag_table *const *table = tiff_tag_tables(dir->kind); *table; table++)
        search_table(*table, name, &best);
    return best;
}

bool tiff_tag_is_numbered(const char *name)
{
    return strncasecmp(name, "Tag", 3) == 0 && name[3] && name[3 + strspn(name + 3, "0123456789")] == '\0';
}

bool tiff_tag_is_near_miss(const struct tiff_dir *dir, const char *name)
{
    return tiff_tag_is_numbered(name) || nearest_name(dir, name).distance <= (strlen(name) > 4 ? 2 : 1);
}

void tiff_tag_explain_unknown(const struct tiff_dir *dir, const char *name, struct tiff_error *error)
{
    char nearest[TIFF_TAG_NAME_SIZE];
    if (tiff_tag_is_numbered(name))
        tiff_error_set(error, EINVAL, "no tag is named %.64s; codes go up to 65535", name);
    else
        tiff_error_set(
            error, EINVAL,
            "no tag is named %.64s; the nearest name is %s, and a private tag is named by its code, as in "
            "Tag65000",
            name, tiff_dir_tag_name(dir, nearest_name(dir, name).code, 0, nearest));
}
