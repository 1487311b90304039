/* The table of dialects, and their detection. */
#include "tiff/dialect/dialect.h"

enum { SUB_IFDS_SEARCHED = 8 };

/* Where a file is of several, the first names it, and is the first to be asked for its series. */
static const struct tiff_dialect *const dialects[] = {
    &tiff_dialect_raw,           &tiff_dialect_lsm,      &tiff_dialect_ndpi,       &tiff_dialect_aperio,
    &tiff_dialect_micro_manager, &tiff_dialect_ndtiff,   &tiff_dialect_ome,        &tiff_dialect_leica,
    &tiff_dialect_philips,       &tiff_dialect_qptiff,   &tiff_dialect_ventana,    &tiff_dialect_scanimage,
    &tiff_dialect_shaped,        &tiff_dialect_imagej,   &tiff_dialect_stk,        &tiff_dialect_geotiff,
    &tiff_dialect_wang,          &tiff_dialect_fluoview, &tiff_dialect_instrument, &tiff_dialect_fei,
    &tiff_dialect_zeiss_sem,
};

/* This bit in image->dialects says that detection has run, even if it found nothing. */
static const uint32_t detected = UINT32_C(1) << TIFF_LENGTH(dialects);

const struct tiff_dialect *tiff_dialect_next(uint32_t *set)
{
    if (*set % detected == 0)
        return NULL;
    const struct tiff_dialect *first = dialects[__builtin_ctz(*set)];
    *set &= *set - 1;
    return first;
}

const char *tiff_dialect_id(uint32_t set)
{
    TIFF_EACH_DIALECT (dialect, set)
        if (dialect->id)
            return dialect->id;
    return "plain";
}

static uint32_t marked_by(const struct tiff_ifd *ifd, bool as_sub_ifd)
{
    char description[TIFF_DESCRIPTION_SIZE];
    tiff_description_of(ifd, description);
    uint32_t set = 0;
    for (size_t i = 0; i < TIFF_LENGTH(dialects); i++)
        if (dialects[i]->marks_image && (!as_sub_ifd || dialects[i]->marked_in_sub_ifds))
            set |= (uint32_t)dialects[i]->marks_image(ifd, description) << i;
    return set;
}

/* Leaves `*ifd` NULL if no whole directory is at `offset`. */
static bool read_if_present(const struct tiff_file *file, uint64_t offset, struct tiff_ifd **ifd,
                            struct tiff_error *error)
{
    bool whole;
    return tiff_ifd_fits(file->source, file->header.format, offset, &whole, error) &&
           (!whole ||
            (*ifd = tiff_ifd_read_with(file->source, file->header.format, &file->quirks, offset, error)));
}

/* Takes the word after the header as the high word of its pointer, if that leads to a page that agrees. */
static bool detect_wide_pointers(struct tiff_file *file, const struct tiff_head *head,
                                 struct tiff_error *error)
{
    const struct tiff_format format = file->header.format;
    uint64_t offset = tiff_word_at(file, head->bytes, 0) << 32 | (uint32_t)file->header.first_offset;
    TIFF_AUTO_FREE struct tiff_ifd *page = NULL;
    if (format.bigtiff || format.big_endian || offset < head->offset + TIFF_HIGH_WORD_SIZE)
        return true;
    if (!read_if_present(file, offset, &page, error))
        return false;
    bool is_marked = false;
    TIFF_EACH_DIALECT (dialect, page ? TIFF_ALL_DIALECTS : 0)
        is_marked |= dialect->wide_pointers && dialect->marks_image(page, "");
    if (!is_marked)
        return true;
    TIFF_AUTO_FREE struct tiff_ifd *wide =
        tiff_ifd_read_with(file->source, format, &(struct tiff_quirks){.wide_pointers = true}, offset, error);
    if (wide && wide->has_high_words) {
        file->quirks.wide_pointers = true;
        file->header.first_offset = offset;
    }
    return wide != NULL;
}

static bool detect_in_first_page(struct tiff_file *file, struct tiff_error *error)
{
    TIFF_AUTO_FREE struct tiff_ifd *page = NULL;
    if (!read_if_present(file, file->header.first_offset, &page, error))
        return false;
    file->dialects |= page ? marked_by(page, false) : 0;
    const struct tiff_entry *subs = page ? tiff_ifd_find(page, TIFF_TAG_SUB_IFDS) : NULL;
    /* The SubIFDs that the tag lists, then those chained to the last one. */
    for (uint64_t i = 0, offset = 0; subs && i < SUB_IFDS_SEARCHED; i++) {
        TIFF_AUTO_FREE struct tiff_ifd *sub = NULL;
        if (i < subs->count && !tiff_entry_integers(page, subs, i, 1, &offset, NULL))
            break;
        if (!read_if_present(file, offset, &sub, error))
            return false;
        file->dialects |= sub ? marked_by(sub, true) : 0;
        offset = sub ? sub->next : 0;
    }
    return true;
}

bool tiff_dialects_detect(struct tiff_file *file, struct tiff_error *error)
{
    struct tiff_head head;
    if (!tiff_head_read(file, &head, error))
        return false;
    file->dialects = 0;
    for (size_t i = 0; i < TIFF_LENGTH(dialects); i++)
        file->dialects |= (uint32_t)(dialects[i]->marks_head && dialects[i]->marks_head(&head)) << i;
    file->quirks = (struct tiff_quirks){0};
    bool read = detect_wide_pointers(file, &head, error) && detect_in_first_page(file, error);
    TIFF_EACH_DIALECT (dialect, file->dialects)
        if (dialect->set_quirks)
            dialect->set_quirks(&head, &file->quirks);
    return read;
}

bool tiff_dialects_find_wraps(struct tiff_file *file, struct tiff_error *error)
{
    TIFF_EACH_DIALECT (dialect, file->quirks.wrapped_offsets ? file->dialects : 0) {
        if (!dialect->find_wraps || file->wraps)
            continue;
        const tiff_dir_list *pages = tiff_tree_pages(file, error);
        file->wraps = pages ? tiff_allocate(pages->count, sizeof *file->wraps, error) : NULL;
        bool found = false;
        if (!file->wraps || !dialect->find_wraps(pages->items, pages->count, file->wraps, &found, error))
            return false;
        file->wrap_count = found ? pages->count : 0;
    }
    return true;
}

/* Exif directories are ignored: converters copy them from a raw file into an ordinary TIFF. */
uint32_t tiff_dialects_of(struct tiff_image *image)
{
    if (!image->dialects)
        image->dialects = detected | (image->dir->kind >= TIFF_DIR_SUB ? marked_by(image->ifd, false) : 0);
    return image->dialects | image->file->dialects;
}
