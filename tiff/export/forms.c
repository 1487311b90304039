/* Plans the whole file in each of its forms. */
#include "tiff/export/forms.h"

static bool check_start(const struct tiff_export *plan, uint64_t start, struct tiff_error *error)
{
    if (plan->form == TIFF_EXPORT_COG && plan->dirs.items[0].to != start + start % 2)
        return tiff_fail(error, ENOTSUP,
                         "a MakerNote or a header block must keep its offset, where the first directory "
                         "would be; delete it from a copy, or start from bare.tif");
    return plan->pinned.count == 0 || plan->pinned.items[0].from >= start ||
           tiff_fail(error, ENOTSUP,
                     "a block must keep its offset, where the new header would be; use compact.tif");
}

static struct tiff_export *plan_form(const tiff_dir_list *pages, enum tiff_export_form form, bool bigtiff,
                                     struct tiff_error *error)
{
    struct tiff_file *file = pages->items[0]->file;
    TIFF_AUTO_EXPORT *plan = tiff_allocate(1, sizeof *plan, error);
    if (!plan)
        return NULL;
    *plan = (struct tiff_export){.references = 1, .file = file, .format = file->header.format, .form = form};
    plan->format.bigtiff = bigtiff;
    const bool is_cog = form == TIFF_EXPORT_COG, is_bare = tiff_export_is_bare(plan);
    plan->amend = is_cog ? tiff_cog_amend : is_bare ? tiff_bare_amend : NULL;
    if ((is_cog && !(tiff_cog_check(pages->items[0], error) && tiff_cog_choose(plan, pages, error))) ||
        (is_bare && !tiff_bare_choose(plan, pages, error)) ||
        !tiff_export_gather(plan, plan->amend ? plan->chain.items[0] : pages->items[0], false, error) ||
        (is_cog && !tiff_cog_list(plan, error)) || (form == TIFF_EXPORT_BARE && !tiff_bare_list(plan, error)))
        return NULL;
    const uint64_t start = tiff_header_size(plan->format) + plan->head.size;
    return tiff_export_place(plan, start, error) && check_start(plan, start, error) ? tiff_steal(&plan)
                                                                                    : NULL;
}

static struct tiff_export *plan_in_a_format(const tiff_dir_list *pages, enum tiff_export_form form,
                                            struct tiff_error *error)
{
    const bool bigtiff = form == TIFF_EXPORT_BIGTIFF ||
                         (form != TIFF_EXPORT_CLASSIC && pages->items[0]->file->header.format.bigtiff);
    struct tiff_export *plan = plan_form(pages, form, bigtiff, error);
    if (!plan || bigtiff || plan->size <= UINT32_MAX)
        return plan;
    tiff_export_release(plan);
    if (form == TIFF_EXPORT_CLASSIC)
        return tiff_fail_null(error, EFBIG, "a classic TIFF cannot pass 4 GiB; use export/bigtiff.tif");
    return plan_form(pages, form, true, error);
}

struct tiff_export *tiff_export_as(struct tiff_file *file, enum tiff_export_form form,
                                   struct tiff_error *error)
{
    const tiff_dir_list *pages = tiff_export_check_file(file, error) ? tiff_tree_pages(file, error) : NULL;
    tiff_dir_list live = {0};
    bool done = pages != NULL;
    for (size_t i = 0; done && i < pages->count; i++)
        done = pages->items[i]->removed || tiff_vector_add(&live, pages->items[i], error);
    if (done && live.count == 0)
        done = tiff_fail(error, ENOTSUP, "the file has no directory; look in forensics/orphans");
    struct tiff_export *plan = done ? plan_in_a_format(&live, form, error) : NULL;
    free((void *)live.items);
    return plan;
}

bool tiff_export_check_cog(struct tiff_file *file, struct tiff_error *error)
{
    struct tiff_dir *first = tiff_tree_at(file, file->header.first_offset);
    if (!first)
        first = tiff_tree_page(file, 0, error);
    return first && tiff_cog_check(first, error);
}

struct tiff_export *tiff_export_of_file(struct tiff_file *file, struct tiff_error *error)
{
    return tiff_export_as(file, TIFF_EXPORT_COMPACT, error);
}
