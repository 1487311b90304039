/* Holds the file against its dialect: what the description promises, and what the writer always does. */
#include "tiff/audit/context.h"
#include "tiff/base/hash.h"
#include "tiff/dialect/series.h"

bool tiff_check_series(struct tiff_audit_context *ctx)
{
    /* Only a dialect that builds series has anything to compare. */
    bool described = false;
    TIFF_EACH_DIALECT (dialect, ctx->file->dialects)
        described |= dialect->build_series != NULL;
    const struct tiff_series_list *list = described ? tiff_series_of(ctx->file, ctx->error) : NULL;
    for (size_t i = 0; list && i < list->mismatches.count; i++) {
        const struct tiff_mismatch *mismatch = &list->mismatches.items[i];
        struct tiff_site site = tiff_site_in(mismatch->dir, NULL, mismatch->dir ? mismatch->dir->offset : 0);
        site.topic = tiff_hash_text(0, mismatch->message);
        tiff_findings_add(ctx->findings, TIFF_WARNING, TIFF_FOUND_DIALECT_MISMATCH, &site, "For %s, %s.",
                          mismatch->dir ? site.path : "this file", mismatch->message);
    }
    return list || !described;
}

bool tiff_explain_habit(struct tiff_audit_context *ctx, const struct tiff_ifd *ifd,
                        const struct tiff_entry *entry, enum tiff_habit habit, struct tiff_site site)
{
    static const enum tiff_finding_code codes[] = {
        [TIFF_HABIT_ODD_OFFSET] = TIFF_FOUND_MISALIGNED,
        [TIFF_HABIT_REPEATED_TAG] = TIFF_FOUND_DUPLICATE_TAG,
        [TIFF_HABIT_COUNT] = TIFF_FOUND_BAD_COUNT,
        [TIFF_HABIT_NO_CLOSING_NUL] = TIFF_FOUND_BAD_COUNT,
        [TIFF_HABIT_FURTHER_TEXT] = TIFF_FOUND_HIDDEN_TEXT,
    };
    const char *sentence = NULL;
    TIFF_EACH_DIALECT (dialect, site.dir && !site.dir->orphan ? ctx->file->dialects : 0)
        if (!sentence && dialect->explain)
            sentence = dialect->explain(ifd, entry, habit);
    if (!sentence)
        return false;
    site.dir = NULL;
    site.topic = (uintptr_t)sentence;
    tiff_findings_add(ctx->findings, TIFF_NOTE, codes[habit], &site, "%s, as in %s.", sentence, site.path);
    return true;
}
