#include "tiff/meta/scanner.h"

#include <ctype.h>

char tiff_scan_peek(struct tiff_scanner *scanner, size_t ahead)
{
    if (ahead < scanner->rest.size)
        return scanner->rest.at[ahead];
    scanner->hit_end = true;
    return '\0';
}

bool tiff_scan_sees(struct tiff_scanner *scanner, size_t ahead, const char *letters)
{
    char letter = tiff_scan_peek(scanner, ahead);
    return letter != '\0' && strchr(letters, letter);
}

static struct tiff_span take(struct tiff_scanner *scanner, size_t size)
{
    struct tiff_span taken = tiff_span_head(scanner->rest, size);
    scanner->rest = tiff_span_from(scanner->rest, size);
    return taken;
}

struct tiff_span tiff_scan_run(struct tiff_scanner *scanner, const char *letters)
{
    size_t size = 0;
    while (tiff_scan_sees(scanner, size, letters))
        size++;
    return take(scanner, size);
}

static bool take_word(struct tiff_scanner *scanner, const char *word, size_t size)
{
    for (size_t i = 0; i < size; i++)
        if (tolower((unsigned char)tiff_scan_peek(scanner, i)) != tolower((unsigned char)word[i]))
            return false;
    if (isalpha((unsigned char)word[size - 1]) && isalpha((unsigned char)tiff_scan_peek(scanner, size)))
        return false;
    take(scanner, size);
    return true;
}

void tiff_scan_spaces(struct tiff_scanner *scanner)
{
    /* Locales put a no-break space before a unit, and a narrow one before AM and PM. */
    do
        tiff_scan_run(scanner, " \t");
    while (take_word(scanner, "\xC2\xA0", 2) || take_word(scanner, "\xE2\x80\xAF", 3));
}

bool tiff_scan_word(struct tiff_scanner *scanner, const char *words)
{
    struct tiff_span before = scanner->rest;
    tiff_scan_spaces(scanner);
    for (size_t size; (size = strcspn(words, "|")) > 0; words += size + (words[size] == '|'))
        if (take_word(scanner, words, size))
            return true;
    scanner->rest = before;
    return false;
}

struct tiff_span tiff_scan_number(struct tiff_scanner *scanner)
{
    struct tiff_span before = scanner->rest;
    tiff_scan_spaces(scanner);
    size_t size = 0;
    for (;; size++) {
        size_t mark = 0;
        if (tiff_scan_sees(scanner, size, size > 0 ? ".,/" : "."))
            mark = 1;
        else if (size > 0 && tiff_scan_sees(scanner, size, "eE"))
            mark = tiff_scan_sees(scanner, size + 1, "+-") ? 2 : 1;
        if (!tiff_scan_sees(scanner, size + mark, TIFF_DIGITS))
            break;
        size += mark;
    }
    if (size == 0)
        scanner->rest = before;
    return take(scanner, size);
}

int tiff_scan_sign(struct tiff_scanner *scanner)
{
    return tiff_scan_word(scanner, "-|−") ? -1 : tiff_scan_word(scanner, "+") ? 1 : 0;
}

bool tiff_scan_is_done(struct tiff_scanner *scanner)
{
    tiff_scan_spaces(scanner);
    return scanner->rest.size == 0;
}

uint64_t tiff_digits_value(struct tiff_span digits)
{
    uint64_t value = 0;
    for (size_t i = 0; i < digits.size; i++)
        value = tiff_add(tiff_mul(value, 10), digits.at[i] - '0');
    return value;
}
