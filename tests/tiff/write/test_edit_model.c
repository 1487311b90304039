/* Random edits of random files, against a model that knows nothing of offsets. */
#include "tests/support/check.h"
#include "tests/support/contents.h"
#include "tests/support/editing.h"
#include "tiff/base/bytes.h"
#include "tiff/file.h"
#include "tiff/pages/import.h"

enum { SEEDS = 60, STEPS = 40, NODES = 96, MOST = 4, TEXTS = 4, LONGEST = 700, NONE = 0 };
enum { NAME_TAG = TIFF_TAG_NEW_SUBFILE_TYPE, LENS_MODEL = 42036, FREE_RUN = 4096 };

static const uint16_t text_tags[TEXTS] = {TIFF_TAG_IMAGE_DESCRIPTION, TIFF_TAG_ARTIST, TIFF_TAG_COPYRIGHT,
                                          LENS_MODEL};

/* Stands for some letters; 0 for none. The same number twice in the first file is one shared value. */
typedef uint16_t blob;

/* A directory, which carries its place in `nodes` in its NAME_TAG. */
struct node {
    blob texts[TEXTS], segments[MOST];
    unsigned segment_count, sub_count;
    unsigned named[TIFF_NAMED_CHILDREN], subs[MOST], next;
    bool tiled, is_page;
};

struct model {
    struct node nodes[NODES];
    unsigned count, first;
};

enum fate { REFERENCED, KEPT, FREE };

struct trial {
    uint64_t seed;
    struct model model;
    struct editing editing;
    bool plain; /* it has no GPS or Interop child, so all its tags are known, and long runs of zeros are free
                 */
    struct tiff_buffer fates; /* an enum fate for each byte of the first file */
    unsigned zeros_used;
    struct tiff_buffer unexplained; /* the first file, with zeros where something refers to it */
    tiff_dir_list live;
};

static size_t letters_of(blob number, uint8_t out[LONGEST])
{
    uint64_t seed = number;
    const size_t size = 1 + random_below(&seed, number % 8 == 0 ? LONGEST : 14);
    for (size_t i = 0; i < size; i++)
        out[i] = 'a' + random_below(&seed, 26);
    return size;
}

static unsigned pick(struct trial *trial, unsigned limit)
{
    return random_below(&trial->seed, limit);
}

static void describe_blob(blob number, struct tiff_buffer *out)
{
    uint8_t letters[LONGEST];
    tiff_buffer_add(out, letters, letters_of(number, letters));
}

static void describe_chain(const struct model *model, unsigned at, struct tiff_buffer *out);

static void describe_text(const struct node *node, int slot, struct tiff_buffer *out)
{
    if (!node->texts[slot])
        return;
    tiff_buffer_printf(out, "%u:%u:", text_tags[slot], TIFF_TYPE_ASCII);
    describe_blob(node->texts[slot], out);
    tiff_buffer_add_byte(out, ';');
}

static void describe_segments(const struct node *node, bool tiled, struct tiff_buffer *out)
{
    if (node->segment_count == 0 || node->tiled != tiled)
        return;
    tiff_buffer_printf(out, "%u=", tiled ? TIFF_TAG_TILE_OFFSETS : TIFF_TAG_STRIP_OFFSETS);
    for (unsigned i = 0; i < node->segment_count; i++) {
        tiff_buffer_add_byte(out, '[');
        if (node->segments[i])
            describe_blob(node->segments[i], out);
        tiff_buffer_add_byte(out, ']');
    }
    tiff_buffer_add_byte(out, ';');
}

static void describe_children(const struct model *model, enum tiff_dir_kind kind, const unsigned *children,
                              unsigned count, struct tiff_buffer *out)
{
    if (count == 0)
        return;
    tiff_buffer_printf(out, "%u=", tiff_dir_kind_tag(kind));
    for (unsigned i = 0; i < count; i++)
        describe_chain(model, children[i], out);
    tiff_buffer_add_byte(out, ';');
}

/* In the order of the tags' codes. */
static void describe_chain(const struct model *model, unsigned at, struct tiff_buffer *out)
{
    bool seen[NODES] = {false};
    for (; at != NONE && !seen[at]; at = model->nodes[at].next) {
        const struct node *node = &model->nodes[at];
        const uint8_t name = at;
        seen[at] = true;
        tiff_buffer_printf(out, "{%u:%u:", NAME_TAG, TIFF_TYPE_BYTE);
        contents_add_bytes(out, &name, 1);
        tiff_buffer_add_byte(out, ';');
        describe_text(node, 0, out);
        describe_segments(node, false, out);
        describe_text(node, 1, out);
        describe_segments(node, true, out);
        describe_children(model, TIFF_DIR_SUB, node->subs, node->sub_count, out);
        describe_text(node, 2, out);
        for (int kind = 0; kind < TIFF_NAMED_CHILDREN; kind++)
            describe_children(model, kind, &node->named[kind], node->named[kind] != NONE, out);
        describe_text(node, 3, out);
        tiff_buffer_add_byte(out, '}');
    }
    if (at != NONE)
        tiff_buffer_add_text(out, "(again)");
}

enum { FIRST_BLOBS = 24 };

struct maker {
    struct trial *trial;
    struct builder builder;
    uint64_t blob_offsets[FIRST_BLOBS], offsets[NODES];
    unsigned leaves[NODES], leaf_count; /* that others may share */
};

static uint64_t put_blob(struct maker *maker, blob number, uint64_t *size)
{
    uint8_t letters[LONGEST];
    *size = letters_of(number, letters);
    if (!maker->blob_offsets[number])
        maker->blob_offsets[number] = builder_put(&maker->builder, letters, *size);
    return maker->blob_offsets[number];
}

static void tag_values(struct maker *maker, const struct node *node)
{
    struct builder *builder = &maker->builder;
    uint64_t offsets[MOST], sizes[MOST];
    for (int slot = 0; slot < TEXTS; slot++) {
        uint8_t letters[LONGEST];
        const size_t size = node->texts[slot] ? letters_of(node->texts[slot], letters) : 0;
        if (size > tiff_pointer_size(builder->format))
            builder_tag_pointer(builder, text_tags[slot], TIFF_TYPE_ASCII, size,
                                put_blob(maker, node->texts[slot], sizes));
        else if (size > 0)
            builder_tag_bytes(builder, text_tags[slot], TIFF_TYPE_ASCII, letters, size);
    }
    for (unsigned i = 0; i < node->segment_count; i++)
        offsets[i] = put_blob(maker, node->segments[i], &sizes[i]);
    if (node->segment_count > 0) {
        builder_tag_numbers(builder, TIFF_TAG_STRIP_OFFSETS, TIFF_TYPE_LONG, offsets, node->segment_count);
        builder_tag_numbers(builder, TIFF_TAG_STRIP_BYTE_COUNTS, TIFF_TYPE_SHORT, sizes, node->segment_count);
    }
}

static void write_node(struct maker *maker, unsigned at)
{
    struct builder *builder = &maker->builder;
    const struct node *node = &maker->trial->model.nodes[at];
    const unsigned size = tiff_pointer_size(builder->format);
    uint64_t subs[MOST];
    for (unsigned noise = pick(maker->trial, 2) * pick(maker->trial, 400); noise > 0; noise--)
        tiff_buffer_add_byte(&builder->bytes, '#');
    if (pick(maker->trial, 12) == 0)
        tiff_buffer_add_zeros(&builder->bytes, FREE_RUN - 8 + pick(maker->trial, 24));
    builder_tag(builder, NAME_TAG, TIFF_TYPE_BYTE, at);
    tag_values(maker, node);
    for (int kind = 0; kind < TIFF_NAMED_CHILDREN; kind++)
        if (node->named[kind])
            builder_long(builder, tiff_dir_kind_tag(kind), maker->offsets[node->named[kind]]);
    for (unsigned i = 0; i < node->sub_count; i++)
        subs[i] = maker->offsets[node->subs[i]];
    if (node->sub_count > 0)
        builder_tag_numbers(builder, TIFF_TAG_SUB_IFDS, TIFF_TYPE_IFD, subs, node->sub_count);
    maker->offsets[at] = node->is_page ? builder_page(builder) : builder_directory(builder);
    tiff_store(builder->bytes.data + builder->bytes.size - size, size, builder->format.big_endian,
               maker->offsets[node->next]);
}

static unsigned make_node(struct maker *maker, unsigned depth, unsigned next);

/* Often one that another parent has too. No parent has one twice. */
static unsigned make_named_child(struct maker *maker, struct node *parent, unsigned depth)
{
    const unsigned shared = maker->leaf_count ? maker->leaves[pick(maker->trial, maker->leaf_count)] : NONE;
    if (shared && pick(maker->trial, 2) && shared != parent->named[0] && shared != parent->named[1])
        return shared;
    const unsigned child = make_node(maker, depth + 1, NONE);
    return maker->leaves[maker->leaf_count++] = child;
}

static unsigned make_node(struct maker *maker, unsigned depth, unsigned next)
{
    struct trial *trial = maker->trial;
    const unsigned at = ++trial->model.count;
    struct node *node = &trial->model.nodes[at];
    *node = (struct node){.next = next, .is_page = depth == 0, .segment_count = pick(trial, MOST)};
    for (int slot = 0; slot < TEXTS; slot++)
        node->texts[slot] = pick(trial, 2) * pick(trial, FIRST_BLOBS);
    for (unsigned i = 0; i < node->segment_count; i++)
        node->segments[i] = 1 + pick(trial, FIRST_BLOBS - 1);
    for (int kind = 0; kind < (trial->plain ? 1 : TIFF_NAMED_CHILDREN); kind++)
        if (depth < 2 && trial->model.count < NODES / 3 && pick(trial, 3 + 3 * depth) == 0)
            node->named[kind] = make_named_child(maker, node, depth);
    while (depth < 2 && trial->model.count < NODES / 3 && node->sub_count < MOST &&
           pick(trial, 3 + 3 * depth) == 0) {
        const unsigned chained = pick(trial, 2) ? make_node(maker, depth + 1, NONE) : NONE;
        node->subs[node->sub_count++] = make_node(maker, depth + 1, chained);
    }
    write_node(maker, at);
    return at;
}

static void make_file(struct trial *trial, struct tiff_format format)
{
    struct maker maker = {.trial = trial};
    unsigned pages[2 * MOST], count = 2 + pick(trial, TIFF_LENGTH(pages) - 2);
    builder_start(&maker.builder, format);
    for (unsigned i = 0; i < count; i++) {
        pages[i] = make_node(&maker, 0, NONE);
        *(i == 0 ? &trial->model.first : &trial->model.nodes[pages[i - 1]].next) = pages[i];
    }
    if (pick(trial, 3) == 0) {
        const unsigned again = pages[pick(trial, count)];
        trial->model.nodes[pages[count - 1]].next = again;
        builder_point(&maker.builder, maker.offsets[again]);
    }
    editing_open_built(&trial->editing, &maker.builder, PLAIN_EDITS);
}

static bool list_dir(struct tiff_dir *dir, void *list, struct tiff_error *error)
{
    return dir->offset == 0 || tiff_vector_add((tiff_dir_list *)list, dir, error);
}

static unsigned name_of(struct tiff_dir *dir)
{
    struct tiff_error error;
    TIFF_AUTO_IMAGE *image = tiff_image_load(dir, &error);
    assert_ok(image);
    return tiff_ifd_integer(image->ifd, NAME_TAG, NONE);
}

static void stage_text(struct trial *trial, struct tiff_edit *edit, struct tiff_dir *dir, struct node *node)
{
    struct tiff_error error;
    uint8_t letters[LONGEST];
    const unsigned slot = pick(trial, TEXTS);
    node->texts[slot] = pick(trial, 4) == 0 ? 0 : pick(trial, 4 * FIRST_BLOBS);
    const struct tiff_change change = {text_tags[slot], .remove = !node->texts[slot], .type = TIFF_TYPE_ASCII,
                                       .count = letters_of(node->texts[slot], letters), .bytes = letters};
    assert_ok(tiff_edit_change(edit, dir, &change, &error));
}

static void stage_segment(struct trial *trial, struct tiff_edit *edit, struct tiff_dir *dir,
                          struct node *node)
{
    struct tiff_error error;
    uint8_t letters[LONGEST];
    if (node->segment_count == 0 || pick(trial, 4) == 0) {
        node->segment_count = 1 + pick(trial, MOST);
        node->tiled = pick(trial, 2);
        memset(node->segments, 0, sizeof node->segments);
        assert_ok(tiff_edit_reset_segments(edit, dir, node->segment_count, node->tiled, &error));
    }
    const unsigned index = pick(trial, node->segment_count);
    node->segments[index] = 1 + pick(trial, 4 * FIRST_BLOBS);
    assert_ok(
        tiff_edit_put_segment(edit, dir, index, letters, letters_of(node->segments[index], letters), &error));
}

static void stage_child(struct trial *trial, struct tiff_edit *edit, struct tiff_dir *dir, struct node *node)
{
    struct tiff_error error;
    const enum tiff_dir_kind kind = pick(trial, trial->plain ? 1 : TIFF_NAMED_CHILDREN);
    if (node->named[kind] || trial->model.count + 1 == NODES)
        return;
    struct tiff_dir *child = tiff_dir_child(dir, kind);
    if (!child)
        child = tiff_editor_make_child(trial->editing.editor, dir, kind, &error);
    assert_ok(child);
    const uint8_t name = node->named[kind] = ++trial->model.count;
    const struct tiff_change change = {NAME_TAG, .type = TIFF_TYPE_BYTE, .count = 1, .bytes = &name};
    trial->model.nodes[name] = (struct node){0};
    assert_ok(tiff_edit_change(edit, child, &change, &error));
}

static void remove_page(struct model *model, unsigned name)
{
    bool seen[NODES] = {false};
    unsigned *pointer = &model->first, *to_page = NULL;
    for (; *pointer != NONE && !seen[*pointer]; pointer = &model->nodes[*pointer].next) {
        seen[*pointer] = true;
        if (*pointer == name)
            to_page = pointer;
    }
    if (*pointer == name || pointer == &model->nodes[name].next)
        *pointer = NONE;
    if (to_page)
        *to_page = model->nodes[name].next;
}

static void remove_child(struct model *model, struct node *parent, unsigned name)
{
    for (int kind = 0; kind < TIFF_NAMED_CHILDREN; kind++)
        if (parent->named[kind] == name)
            parent->named[kind] = NONE;
    unsigned kept = 0;
    for (unsigned i = 0; i < parent->sub_count; i++) {
        unsigned *pointer = &parent->subs[i];
        while (*pointer != NONE && *pointer != name)
            pointer = &model->nodes[*pointer].next;
        if (*pointer == name)
            *pointer = model->nodes[name].next;
        if (parent->subs[i] != NONE)
            parent->subs[kept++] = parent->subs[i];
    }
    parent->sub_count = kept;
}

static void stage_removal(struct model *model, struct tiff_edit *edit, struct tiff_dir *dir)
{
    struct tiff_error error;
    const unsigned name = name_of(dir), next = model->nodes[name].next;
    if (name == model->first && (next == NONE || next == name)) {
        assert_refused(tiff_edit_remove(edit, dir, &error), EPERM, "last");
        return;
    }
    assert_ok(tiff_edit_remove(edit, dir, &error));
    if (dir->parent)
        remove_child(model, &model->nodes[name_of(dir->parent)], name);
    else
        remove_page(model, name);
}

/* Returns how many there are. */
static unsigned list_pages(const struct model *model, unsigned names[NODES])
{
    bool seen[NODES] = {false};
    unsigned count = 0;
    for (unsigned at = model->first; at != NONE && !seen[at]; at = model->nodes[at].next) {
        seen[at] = true;
        names[count++] = at;
    }
    if (count == 0)
        fail_with("the model has no page");
    return count;
}

/* A loop lasts for as long as its page is the last. */
static void link_pages(struct model *model, const unsigned *names, unsigned count, unsigned old_last)
{
    for (unsigned i = 0; i < count; i++)
        *(i == 0 ? &model->first : &model->nodes[names[i - 1]].next) = names[i];
    if (names[count - 1] != old_last)
        model->nodes[names[count - 1]].next = NONE;
}

static void stage_order(struct trial *trial, struct tiff_edit *edit)
{
    struct tiff_error error;
    unsigned names[NODES] = {0};
    const unsigned count = list_pages(&trial->model, names), old_last = names[count - 1];
    TIFF_AUTO_DIRS pages = {0};
    assert_ok(tiff_edit_pages(edit, &pages, &error));
    assert_int_equal(pages.count, count);
    for (unsigned swaps = 1 + pick(trial, 2); swaps > 0; swaps--) {
        const unsigned one = pick(trial, count), other = pick(trial, count);
        struct tiff_dir *page = pages.items[one];
        pages.items[one] = pages.items[other];
        pages.items[other] = page;
    }
    for (unsigned i = 0; i < count; i++)
        names[i] = name_of(pages.items[i]);
    assert_ok(tiff_edit_order_pages(edit, &pages, &error));
    link_pages(&trial->model, names, count, old_last);
}

static bool accept_all(const struct tiff_export *plan TIFF_UNUSED,
                       struct tiff_planned_dir *planned TIFF_UNUSED, struct tiff_image *image TIFF_UNUSED,
                       struct tiff_error *error TIFF_UNUSED)
{
    return true;
}

/* Copies in a page of a file in any format. Returns its offset. */
static uint64_t write_page(struct trial *trial, struct tiff_edit *edit, unsigned *name)
{
    struct tiff_error error;
    struct maker maker = {.trial = trial};
    const unsigned format = pick(trial, 4);
    AUTO_EDITING other;
    builder_start(&maker.builder, FORMAT_NUMBER(format));
    *name = make_node(&maker, 0, NONE);
    editing_open_built(&other, &maker.builder, PLAIN_EDITS);
    TIFF_AUTO_IMPORT import = {.plan = tiff_export_into(trial->editing.file->header.format,
                                                        editing_dir(&other, "0"), false, accept_all, &error)};
    assert_ok(import.plan && tiff_import_write(&import, edit, &error));
    return import.pages.items[0];
}

static void stage_new_page(struct trial *trial, struct tiff_edit *edit, bool replaces)
{
    struct tiff_error error;
    struct model *model = &trial->model;
    unsigned names[NODES] = {0}, name;
    const unsigned count = list_pages(model, names), old_last = names[count - 1], place = pick(trial, count);
    TIFF_AUTO_DIRS pages = {0};
    if (model->count > NODES - 8)
        return;
    const uint64_t offset = write_page(trial, edit, &name);
    assert_ok(tiff_edit_pages(edit, &pages, &error));
    assert_ok(replaces ? tiff_edit_replace_page(edit, pages.items[place], offset, &error)
                       : tiff_edit_add_pages(edit, pages.items[place], &offset, 1, &error));
    if (replaces && model->nodes[old_last].next == names[place])
        model->nodes[old_last].next = name;
    if (!replaces)
        memmove(names + place + 1, names + place, (count - place) * sizeof *names);
    names[place + !replaces] = name;
    link_pages(model, names, count + !replaces, old_last);
}

static void make_edit(struct trial *trial)
{
    static void (*const stagers[])(struct trial *, struct tiff_edit *, struct tiff_dir *, struct node *) = {
        stage_text, stage_text, stage_text, stage_segment, stage_segment, stage_child};
    struct tiff_error error;
    const struct model before = trial->model;
    TIFF_AUTO_EDIT *edit = tiff_edit_begin(trial->editing.editor, &error);
    assert_ok(edit);
    const unsigned changes = pick(trial, MOST);
    for (unsigned count = changes; count > 0; count--) {
        struct tiff_dir *dir = trial->live.items[pick(trial, trial->live.count)];
        stagers[pick(trial, TIFF_LENGTH(stagers))](trial, edit, dir, &trial->model.nodes[name_of(dir)]);
    }
    if (pick(trial, 5) == 0)
        stage_removal(&trial->model, edit, trial->live.items[pick(trial, trial->live.count)]);
    else if (pick(trial, 5) == 0)
        stage_order(trial, edit);
    else if (pick(trial, changes ? 8 : 2) == 0)
        stage_new_page(trial, edit, changes == 0);
    if (pick(trial, 2))
        assert_ok(tiff_edit_check(edit, &error));
    if (pick(trial, 8) == 0)
        trial->model = before;
    else
        assert_ok(tiff_edit_commit(edit, &error));
}

static void assign_fates(struct trial *trial, const uint8_t *used)
{
    const struct tiff_buffer *file = &trial->editing.disk.bytes;
    bool all_known = true;
    for (unsigned i = 1; i <= trial->model.count; i++)
        all_known &=
            !trial->model.nodes[i].named[TIFF_DIR_GPS] && !trial->model.nodes[i].named[TIFF_DIR_INTEROP];
    for (size_t at = 0, run = 0; at < file->size; at++) {
        tiff_buffer_add_byte(&trial->fates, used[at] ? REFERENCED : KEPT);
        run = used[at] || file->data[at] ? 0 : run + 1;
        if (all_known && run >= FREE_RUN)
            memset(trial->fates.data + at + 1 - FREE_RUN, FREE, FREE_RUN);
    }
}

/* The file says what the model does; and each other byte is as unexplained as it was, or zero. */
static void check_file(struct trial *trial)
{
    const struct tiff_buffer *file = &trial->editing.disk.bytes;
    TIFF_AUTO_BUFFER wanted = {0};
    TIFF_AUTO_BUFFER found = {0};
    TIFF_AUTO_BUFFER used = {0};
    tiff_buffer_add_zeros(&used, file->size);
    describe_chain(&trial->model, trial->model.first, &wanted);
    contents_describe(file, &found, used.data);
    assert_string_equal(tiff_buffer_text(&found), tiff_buffer_text(&wanted));
    const bool first = trial->unexplained.size == 0;
    if (first)
        assign_fates(trial, used.data);
    for (size_t at = 0; at < file->size; at++) {
        const enum fate fate = at < trial->fates.size ? trial->fates.data[at] : REFERENCED;
        trial->zeros_used += used.data[at] && fate == FREE;
        if (first)
            tiff_buffer_add_byte(&trial->unexplained, used.data[at] ? 0 : file->data[at]);
        const uint8_t rest = at < trial->unexplained.size ? trial->unexplained.data[at] : 0;
        if (used.data[at] ? fate == KEPT : file->data[at] != rest)
            fail_with("byte %zu is %u", at, file->data[at]);
    }
}

/* The tree that the edits have kept up has the directories that a fresh search finds. */
static void check_tree(struct trial *trial)
{
    struct tiff_error error;
    struct tiff_file *fresh = tiff_file_open(&trial->editing.disk.source, &TIFF_DEFAULT_OPTIONS, &error);
    tiff_dir_list found = {0};
    trial->live.count = 0;
    assert_ok(fresh && tiff_tree_walk(fresh, list_dir, &found, &error));
    assert_ok(tiff_tree_walk(trial->editing.file, list_dir, &trial->live, &error));
    assert_int_equal(trial->live.count, found.count);
    for (size_t i = 0; i < found.count; i++) {
        assert_int_equal(found.items[i]->offset % 2, 0);
        assert_non_null(tiff_tree_at(trial->editing.file, found.items[i]->offset));
    }
    const tiff_dir_list *pages = tiff_tree_pages(fresh, &error),
                        *own = tiff_tree_pages(trial->editing.file, &error);
    assert_ok(pages && own);
    for (size_t i = 0, place = 0; i < own->count; i++) {
        assert_int_equal(own->items[i]->number, i);
        if (!own->items[i]->removed)
            assert_int_equal(own->items[i]->offset, pages->items[place++]->offset);
    }
    free(found.items);
    tiff_file_close(fresh);
}

TEST(random_edits_match_the_model)
{
    unsigned files_with_zeros_used = 0;
    for (unsigned seed = 0; seed < SEEDS; seed++) {
        struct trial trial = {.seed = seed, .plain = seed % 3 == 0};
        make_file(&trial, FORMAT_NUMBER(seed % 4));
        for (int step = 0; step <= STEPS; step++) {
            if (step > 0)
                make_edit(&trial);
            check_file(&trial);
            check_tree(&trial);
        }
        editing_close(&trial.editing);
        tiff_buffer_free(&trial.unexplained);
        tiff_buffer_free(&trial.fates);
        free(trial.live.items);
        files_with_zeros_used += trial.zeros_used > 0;
    }
    assert_true(files_with_zeros_used >= 5);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(random_edits_match_the_model)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
