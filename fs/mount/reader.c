#include "fs/mount/reader.h"

#include "tiff/base/interrupt.h"
#include "tiff/dialect/mask.h"

enum { LARGEST_SNAPSHOT = 16 << 20 };

void reader_init(struct reader *reader)
{
    *reader = (struct reader){.lock = PTHREAD_MUTEX_INITIALIZER};
}

void reader_free(struct reader *reader)
{
    tiff_view_close(tiff_steal(&reader->view));
}

static bool add_edits(struct tiff_dir *dir, void *context, struct tiff_error *error TIFF_UNUSED)
{
    uint64_t *edits = context;
    *edits = *edits * 1000003 + ((uint64_t)dir->id << 32) + dir->generation + 1;
    return true;
}

/* Changes whenever the node's bytes may have. */
static uint64_t edits_of(const struct node *node)
{
    uint64_t edits = 0;
    if (!node->dir || node->dir->orphan)
        return node->volume->generation;
    tiff_dir_walk(node->dir, add_edits, &edits, NULL);
    /* Pictures also show the mask, which may be another page. */
    TIFF_AUTO_IMAGE *image = node->kind->open ? tiff_image_load(node->dir, NULL) : NULL;
    TIFF_AUTO_IMAGE *mask = NULL;
    if (image && tiff_mask_find(image, &mask, NULL) && mask)
        add_edits(mask->dir, &edits, NULL);
    return edits;
}

static struct tiff_view *copy_of(struct tiff_view *view, struct tiff_error *error)
{
    TIFF_AUTO_BUFFER bytes = {0};
    if (!tiff_buffer_room(&bytes, view->size))
        return tiff_no_memory_null(error);
    bytes.size = view->size;
    return tiff_view_read(view, 0, bytes.data, bytes.size, error) ? tiff_view_of_buffer(&bytes, error) : NULL;
}

bool reader_open(struct reader *reader, const struct node *node, struct tiff_error *error)
{
    const struct node_kind *kind = node->kind;
    TIFF_AUTO_VIEW *view = node_open(node, error);
    bool is_snapshot = !kind->open && !kind->extent;
    if (view && !is_snapshot && node->volume->editor && kind->save && view->size <= LARGEST_SNAPSHOT) {
        TIFF_AUTO_VIEW *original = tiff_steal(&view);
        view = copy_of(original, error);
        is_snapshot = true;
    }
    if (!view)
        return false;
    tiff_view_close(reader->view);
    reader->view = tiff_steal(&view);
    reader->is_snapshot = is_snapshot;
    reader->generation = node->volume->generation;
    reader->edits = node->volume->editor ? edits_of(node) : 0;
    return true;
}

static bool catch_up(struct reader *reader, const struct node *node, uint64_t offset,
                     struct tiff_error *error)
{
    if (!reader->view || (node->kind->grows && (offset == 0 || offset >= reader->view->size)))
        return reader_open(reader, node, error);
    if (reader->generation == node->volume->generation)
        return true;
    /* A file that is deleted while it is open can still be read. */
    if (reader->is_snapshot)
        return offset > 0 || reader_open(reader, node, error) || error->code == ENOENT;
    /* A mapping follows the edits to its own file, but not those to a sibling. */
    bool follows = node_is_mappable(node) && (node->dir || reader->generation >= node->volume->refreshed);
    if (offset == 0 || follows || reader->edits == edits_of(node))
        return reader_open(reader, node, error);
    return offset >= reader->view->size ||
           tiff_fail(error, ESTALE, "an edit has changed this file while it was being read; read it again");
}

struct loans {
    struct tiff_loan parts[READER_MAX_PARTS];
    size_t count;
};

static void give_back(struct loans *loans)
{
    for (size_t i = 0; i < loans->count; i++)
        if (loans->parts[i].give_back)
            loans->parts[i].give_back(loans->parts[i].token);
}

static bool deliver(struct tiff_view *view, const struct tiff_source *source, struct tiff_extent range,
                    struct delivery *delivery, struct tiff_error *error)
{
    TIFF_CLEANUP(give_back) struct loans loans = {.count = 0};
    struct tiff_loan loan;
    while (range.length && loans.count < READER_MAX_PARTS - 1 && view->ops->lend &&
           view->ops->lend(view, range.offset, range.length, &loan)) {
        if (!loan.data) {
            bool delivered =
                loans.count == 0 && loan.size == range.length && delivery->from_source &&
                delivery->from_source(delivery, source, (struct tiff_extent){loan.offset, loan.size});
            if (loan.give_back)
                loan.give_back(loan.token);
            if (delivered)
                return true;
            break;
        }
        loans.parts[loans.count++] = loan;
        range = (struct tiff_extent){range.offset + loan.size, range.length - loan.size};
    }
    if (range.length) {
        uint8_t *rest = tiff_allocate(range.length, 1, error);
        loans.parts[loans.count++] =
            (struct tiff_loan){.data = rest, .size = range.length, .give_back = free, .token = rest};
        if (!rest || !tiff_view_read(view, range.offset, rest, range.length, error))
            return false;
    }
    delivery->from_memory(delivery, loans.parts, loans.count);
    return true;
}

bool reader_read(struct reader *reader, const struct node *node, struct tiff_extent range,
                 struct delivery *delivery, struct tiff_error *error)
{
    if (!tiff_lock_interruptible(&reader->lock, error))
        return false;
    bool done = catch_up(reader, node, range.offset, error);
    struct tiff_view *view = reader->view;
    /* A view that is current stays so while the volume's lock is held; a snapshot may be renewed at any time.
     */
    bool shared = done && view->ops->thread_safe && !reader->is_snapshot &&
                  reader->generation == node->volume->generation;
    if (shared)
        pthread_mutex_unlock(&reader->lock);
    if (done) {
        range.length = tiff_clip(range.offset, range.length, view->size);
        done = deliver(view, node->volume->source, range, delivery, error);
    }
    if (!shared)
        pthread_mutex_unlock(&reader->lock);
    return done;
}
