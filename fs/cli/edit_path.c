#include "fs/cli/edit_path.h"

#include <fnmatch.h>
#include <stdio.h>
#include <string.h>

#include "fs/node/draft.h"
#include "fs/nodes/root.h"
#include "tiff/base/interrupt.h"
#include "tiff/tags/tags.h"

struct walk {
    struct tiff_edit *edit;
    struct tiff_source *content;
    struct tiff_buffer path; /* so far */
    uint64_t saves;
    struct tiff_error *error;
};

static bool walk_on(struct walk *walk, const struct node *folder, const char *rest, bool matched);

static bool stage_in_parts(const struct walk *walk, const struct node *node)
{
    enum { PART_SIZE = 1 << 20 };
    struct tiff_error *error = walk->error;
    TIFF_AUTO_FREE uint8_t *part = tiff_allocate(PART_SIZE, 1, error);
    struct draft *draft = part ? draft_of(node, true, error) : NULL;
    bool done = draft != NULL;
    for (uint64_t at = 0; done && at < walk->content->size; at += PART_SIZE) {
        size_t size = tiff_clip(at, PART_SIZE, walk->content->size);
        done = tiff_may_continue(error) && tiff_source_read(walk->content, at, part, size, error) &&
               draft->ops->write(draft, at, part, size, error);
    }
    done = done && draft->ops->stage(draft, walk->edit, error);
    if (draft)
        draft->ops->free(draft);
    return done;
}

static bool save(struct walk *walk, const struct node *node)
{
    TIFF_AUTO_BUFFER text = {0};
    walk->saves++;
    if (node_is_folder(node) && !node->kind->draft)
        return tiff_fail(walk->error, EISDIR, "this is a folder; give a file in it");
    if (!node->kind->save)
        return stage_in_parts(walk, node);
    if (walk->content->size > 4 * (uint64_t)TIFF_MAX_VALUE_SIZE)
        return tiff_fail(walk->error, EFBIG, "this is too large: the limit for one tag's value is 256 MiB");
    return tiff_source_append_to(walk->content, 0, walk->content->size, &text, walk->error) &&
           draft_stage_whole(node, walk->edit, tiff_span_of(&text), walk->error);
}

static bool remove_node(const struct walk *walk, const struct node *node)
{
    if (!node->kind->remove)
        return tiff_fail(
            walk->error, EPERM,
            "this cannot be deleted: only tags, properties, pages, series and child directories can");
    return node_check_editable(node, walk->error) &&
           (node->kind->remove(node, walk->edit, walk->error) || walk->error->code == ENOENT);
}

static bool arrive(struct walk *walk, const struct node *node, const char *rest, bool matched)
{
    if (*rest)
        return walk_on(walk, node, rest, matched);
    return walk->content ? save(walk, node) : remove_node(walk, node);
}

/* A missing folder is made even for a removal, so that the rest of the path can be judged, and so that what
 * an earlier option has staged is found. An empty one never reaches the file. */
static bool find_missing(struct walk *walk, const struct node *folder, const char *name, bool is_last,
                         struct node *found)
{
    const struct node_kind *kind = folder->kind;
    struct tiff_error *error = walk->error;
    if (is_last && kind->create && kind->create(folder, name, false, found, error))
        return true;
    bool could_exist = node_could_exist(folder, name);
    if (!is_last && could_exist && kind->make_folder && kind->make_folder(folder, name, found, error))
        return true;
    if (could_exist && (!walk->content || error->code == ENOENT || error->code == ENOTSUP))
        return node_absent(error);
    return error->code == ENOENT &&
           tiff_fail(error, EINVAL,
                     "there is no such file or folder, and there could be none; see tifffs --ls");
}

static bool walk_to(struct walk *walk, const struct node *folder, const char *name, const char *rest,
                    bool matched)
{
    size_t start = walk->path.size;
    tiff_buffer_printf(&walk->path, "%s%s", start ? "/" : "", name);
    struct node node;
    bool found = node_lookup(folder, name, &node, walk->error) ||
                 (walk->error->code == ENOENT && find_missing(walk, folder, name, !*rest, &node));
    /* What a * has matched need not have the rest of the path, and nor need a page that an earlier option
     * removes. */
    if (!(found && arrive(walk, &node, rest, matched)) &&
        !(walk->error->code == ENOENT && (matched || !walk->content)))
        return false;
    walk->path.size = start;
    return true;
}

struct matches {
    struct listing listing;
    const char *pattern;
    struct tiff_buffer names; /* each with its NUL */
};

static bool add_match(struct listing *listing, uint64_t position TIFF_UNUSED, const char *name,
                      const struct node *node TIFF_UNUSED)
{
    struct matches *matches = (struct matches *)listing;
    if (fnmatch(matches->pattern, name, FNM_NOESCAPE) == 0)
        tiff_buffer_add(&matches->names, name, strlen(name) + 1);
    return true;
}

static bool walk_on(struct walk *walk, const struct node *folder, const char *rest, bool matched)
{
    size_t length = strcspn(rest, "/");
    char name[NODE_NAME_SIZE];
    if (length >= sizeof name)
        return tiff_fail(walk->error, ENAMETOOLONG, "a name is too long");
    snprintf(name, sizeof name, "%.*s", (int)length, rest);
    rest += length + strspn(rest + length, "/");
    if (!node_is_folder(folder))
        return matched || tiff_fail(walk->error, ENOTDIR, "this is not a folder");
    if (length == 0 || strcmp(name, ".") == 0)
        return arrive(walk, folder, rest, matched);
    if (!strchr(name, '*'))
        return tiff_may_continue(walk->error) && walk_to(walk, folder, name, rest, matched);
    struct matches matches = {{0, add_match}, name, {0}};
    bool done =
        node_list(folder, &matches.listing, walk->error) && tiff_buffer_check(&matches.names, walk->error);
    for (size_t at = 0; done && at < matches.names.size; at += strlen((char *)matches.names.data + at) + 1)
        done = walk_to(walk, folder, (char *)matches.names.data + at, rest, true);
    tiff_buffer_free(&matches.names);
    return done;
}

/* A name alone is the first page's tag: where the page has it, and where it belongs unless that is a second
 * copy. */
static bool walk_to_tag(struct walk *walk, const struct node *root, const char *name)
{
    TIFF_AUTO_BUFFER own = {0};
    TIFF_AUTO_BUFFER usual = {0};
    tiff_buffer_printf(&own, "ifd/0/tags/%s", name);
    tiff_buffer_printf(&usual, "ifd/0/%s%s", strchr(name, ':') ? "xmp/" : tiff_tag_home(name), name);
    if (!tiff_buffer_check(&own, walk->error) || !tiff_buffer_check(&usual, walk->error))
        return false;
    struct node node;
    bool in_page = strcmp(tiff_buffer_text(&own), tiff_buffer_text(&usual)) != 0 &&
                   node_resolve(*root, tiff_buffer_text(&own), &node, NULL);
    if (in_page && !walk_on(walk, root, tiff_buffer_text(&own), false))
        return false;
    return (in_page && !node_resolve(*root, tiff_buffer_text(&usual), &node, NULL)) ||
           walk_on(walk, root, tiff_buffer_text(&usual), false);
}

/* A pattern alone matches wherever a name alone could be, so that GPS* does not miss the position. */
static bool walk_to_tags(struct walk *walk, const struct node *root, const char *pattern)
{
    static const char *const folders[] = {"tags", "exif/tags", "exif/interop/tags", "gps/tags"};
    if (!strchr(pattern, '*') || strchr(pattern, ':'))
        return walk_to_tag(walk, root, pattern);
    for (size_t i = 0; i < TIFF_LENGTH(folders); i++) {
        TIFF_AUTO_BUFFER path = {0};
        tiff_buffer_printf(&path, "ifd/0/%s/%s", folders[i], pattern);
        if (!tiff_buffer_check(&path, walk->error) || !walk_on(walk, root, tiff_buffer_text(&path), true))
            return false;
    }
    return true;
}

bool edit_path_stage(struct volume *volume, struct tiff_edit *edit, const char *path,
                     struct tiff_source *content, struct tiff_error *error)
{
    const struct node root = root_of(volume);
    struct walk walk = {.edit = edit, .content = content, .error = error};
    bool done = (strchr(path, '/') || node_could_exist(&root, path) ? walk_on(&walk, &root, path, false)
                                                                    : walk_to_tags(&walk, &root, path)) &&
                (!content || walk.saves || tiff_fail(error, ENOENT, "nothing has this path"));
    if (!done)
        tiff_error_prepend(error, "%s: ", walk.path.size ? tiff_buffer_text(&walk.path) : path);
    tiff_buffer_free(&walk.path);
    return done;
}
