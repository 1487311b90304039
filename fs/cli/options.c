#include "fs/cli/options.h"

#include <ctype.h>
#include <getopt.h>
#include <string.h>
#include <strings.h>

#include "config.h"
#include "tiff/codec/codec.h"

enum { MAX_THREADS = 256 };

/* A name that ends in '=' or '-' is a prefix. */
static const char *const passed_to_fuse[] = {
    "allow_other", "allow_root", "auto_unmount", "debug",        "fsname=",
    "subtype=",    "noatime",    "sync",         "async",        "dirsync",
    "context=",    "fscontext=", "defcontext=",  "rootcontext=", NULL};
/* Ignored: mount(8) handles these itself, or every mount has them anyway. libfuse 3.15 refuses `atime`. */
static const char *const ignored[] = {
    "defaults",   "auto",        "noauto",   "user",     "user=",
    "users",      "nouser",      "owner",    "group",    "nofail",
    "_netdev",    "x-",          "comment=", "relatime", "norelatime",
    "nodiratime", "strictatime", "nonempty", "dev",      "nodev",
    "suid",       "nosuid",      "exec",     "noexec",   "default_permissions",
    "atime",      NULL};

struct parser {
    struct options *options;
    enum { ACCESS_UNSAID, ACCESS_RO, ACCESS_RW } access;
    bool writable;
    bool names_dev, names_suid;
    struct tiff_error *error;
};

static bool is_among(const char *option, const char *const *names)
{
    for (; *names; names++) {
        size_t length = strlen(*names);
        if (strncmp(option, *names, length) == 0 && (option[length] == 0 || strchr("=-", option[length - 1])))
            return true;
    }
    return false;
}

static const char *value_of(const char *option, const char *name)
{
    size_t length = strlen(name);
    return strncmp(option, name, length) == 0 && option[length] == '=' ? option + length + 1 : NULL;
}

/* Gives what follows the number, or NULL. */
static const char *parse_number(const char *text, int base, uint64_t *number)
{
    char *end;
    errno = 0;
    *number = strtoull(text, &end, base == 10 && strncasecmp(text, "0x", 2) == 0 ? 16 : base);
    return isdigit((unsigned char)*text) && errno == 0 ? end : NULL;
}

static bool parse_size(struct parser *parser, const char *option, uint64_t *size)
{
    static const char units[] = "KMGT";
    const char *rest = parse_number(strchr(option, '=') + 1, 10, size);
    const char *unit = rest && *rest ? strchr(units, toupper((unsigned char)*rest)) : NULL;
    if (unit) {
        *size = tiff_mul(*size, UINT64_C(1024) << (10 * (unit - units)));
        rest += 1 + (strcasecmp(rest + 1, "iB") == 0 ? 2 : strcasecmp(rest + 1, "B") == 0);
    }
    return (rest && !*rest && *size <= INT64_MAX) ||
           tiff_fail(parser->error, EINVAL, "%s: give a number of bytes, such as 4096, 64K, 256M or 2G",
                     option);
}

static bool parse_bounded(struct parser *parser, const char *option, int base, unsigned least,
                          unsigned greatest, unsigned *out)
{
    uint64_t number;
    const char *rest = parse_number(strchr(option, '=') + 1, base, &number);
    *out = number;
    if (rest && !*rest && number >= least && number <= greatest)
        return true;
    return base == 8
               ? tiff_fail(parser->error, EINVAL, "%s: give an octal mask, such as 077", option)
               : tiff_fail(parser->error, EINVAL, "%s: give a number from %u to %u", option, least, greatest);
}

static bool parse_output(struct parser *parser, const char *path)
{
    if (!*path)
        return tiff_fail(parser->error, EINVAL, "output= needs the name of the copy");
    free(parser->options->output);
    parser->options->output = strdup(path);
    return parser->options->output || tiff_no_memory(parser->error);
}

static void pass_to_fuse(struct options *options, const char *option)
{
    tiff_buffer_add_byte(&options->fuse, ',');
    for (; *option; option++) {
        if (*option == ',' || *option == '\\')
            tiff_buffer_add_byte(&options->fuse, '\\');
        tiff_buffer_add_byte(&options->fuse, *option);
    }
}

static bool parse_switch(struct parser *parser, const char *option)
{
    struct volume_options *volume = &parser->options->volume;
    parser->names_dev |= strcmp(option, "dev") == 0 || strcmp(option, "nodev") == 0;
    parser->names_suid |= strcmp(option, "suid") == 0 || strcmp(option, "nosuid") == 0;
    if (strcmp(option, "ro") == 0 || strcmp(option, "rw") == 0)
        parser->access = option[1] == 'w' ? ACCESS_RW : ACCESS_RO;
    else if (strcmp(option, "writable") == 0)
        parser->writable = true;
    else if (strcmp(option, "kernel_cache") == 0)
        parser->options->mount.kernel_cache = true;
    else if (strcmp(option, "nolock") == 0)
        parser->options->no_lock = true;
    else if (strcmp(option, "salvage") == 0)
        volume->core.salvage = true;
    else if (strcmp(option, "repair") == 0)
        volume->edit.repair = volume->edit.keep_old = true;
    else if (strcmp(option, "keep_old") == 0)
        volume->edit.keep_old = true;
    else if (is_among(option, passed_to_fuse))
        pass_to_fuse(parser->options, option);
    else if (*option && !is_among(option, ignored))
        return tiff_fail(parser->error, EINVAL, "unknown option -o %s", option);
    return true;
}

static bool parse_option(struct parser *parser, const char *option)
{
    struct options *options = parser->options;
    struct tiff_options *core = &options->volume.core;
    if (value_of(option, "output"))
        return parse_output(parser, value_of(option, "output"));
    if (value_of(option, "offset"))
        return (options->has_offset = parse_size(parser, option, &options->offset));
    if (value_of(option, "cache"))
        return parse_size(parser, option, &core->cache_size);
    if (value_of(option, "max_segment"))
        return parse_size(parser, option, &core->max_segment);
    if (value_of(option, "threads"))
        return parse_bounded(parser, option, 10, 1, MAX_THREADS, &core->threads);
    if (value_of(option, "uid"))
        return (options->mount.has_uid =
                    parse_bounded(parser, option, 10, 0, UINT32_MAX - 1, &options->mount.uid));
    if (value_of(option, "gid"))
        return (options->mount.has_gid =
                    parse_bounded(parser, option, 10, 0, UINT32_MAX - 1, &options->mount.gid));
    if (value_of(option, "umask"))
        return parse_bounded(parser, option, 8, 0, 0777, &options->mount.umask);
    return parse_switch(parser, option);
}

/* As in FUSE, a backslash escapes the next character, so that a file's name can hold a comma. */
static bool parse_list(struct parser *parser, const char *list)
{
    TIFF_AUTO_BUFFER option = {0};
    for (;; list++) {
        if (*list && *list != ',') {
            list += list[0] == '\\' && list[1];
            tiff_buffer_add_byte(&option, *list);
            continue;
        }
        if (!tiff_buffer_check(&option, parser->error) || !parse_option(parser, tiff_buffer_text(&option)))
            return false;
        if (!*list)
            return true;
        option.size = 0;
    }
}

static bool choose(struct parser *parser, enum action action)
{
    bool free_to_choose = parser->options->action == ACTION_MOUNT || parser->options->action == action;
    parser->options->action = action;
    return free_to_choose || action >= ACTION_HELP ||
           tiff_fail(parser->error, EINVAL,
                     "give only one of --ls, --cat, --check, and the edits --set, --put and --rm");
}

static bool add_edit(struct parser *parser, struct edit_option edit, const char *form)
{
    size_t length = form ? strcspn(optarg, "=") : strlen(optarg);
    if (length == 0 || (form && !optarg[length]))
        return tiff_fail(parser->error, EINVAL, "give %s, not \"%s\"", form ? form : "--rm PATH", optarg);
    edit.value = optarg + length + (form != NULL);
    if (!tiff_vector_reserve(&parser->options->edits, parser->error) ||
        !(edit.path = strndup(optarg, length)))
        return tiff_no_memory(parser->error);
    parser->options->edits.items[parser->options->edits.count++] = edit;
    return choose(parser, ACTION_EDIT);
}

static bool parse_flag(struct parser *parser, int flag, const char *word, bool is_helper)
{
    switch (flag) {
    case 'o':
        return parse_list(parser, optarg);
    case 'd':
        pass_to_fuse(parser->options, "debug");
        parser->options->foreground = true;
        return true;
    case 'f': /* to mount(8)'s helpers, it means "only pretend" */
        parser->options->foreground = true;
        return !is_helper || choose(parser, ACTION_NOTHING);
    case 's':
        parser->options->single_threaded = !is_helper;
        return true;
    case 'n':
    case 'v':
    case 't':
        return true;
    case 'L':
        return choose(parser, ACTION_LIST);
    case 'C':
        return choose(parser, ACTION_PRINT);
    case 'S':
        return add_edit(parser, (struct edit_option){.kind = EDIT_SET}, "--set PATH=TEXT");
    case 'P':
        return add_edit(parser, (struct edit_option){.kind = EDIT_PUT}, "--put PATH=SOURCE");
    case 'R':
        return add_edit(parser, (struct edit_option){.kind = EDIT_REMOVE}, NULL);
    case 'K':
        return choose(parser, ACTION_CHECK);
    case 'N':
        return (parser->options->dry_run = true);
    case 'D':
        return (parser->options->deep = true);
    case 'T':
        return (parser->options->strict = true);
    case 'h':
        return choose(parser, ACTION_HELP);
    case 'V':
        return choose(parser, ACTION_VERSION);
    case ':':
        return tiff_fail(parser->error, EINVAL, "%s needs a value", word);
    default:
        return optopt ? tiff_fail(parser->error, EINVAL, "unknown flag -%c", optopt)
                      : tiff_fail(parser->error, EINVAL, "unknown flag %s", word);
    }
}

static bool check_operands(const struct options *options, struct tiff_error *error)
{
    if (!options->file)
        return tiff_fail(error, EINVAL, "give the TIFF file, or a folder");
    if (options->dry_run && options->action != ACTION_EDIT)
        return tiff_fail(error, EINVAL, "--dry-run needs --set, --put or --rm");
    if ((options->deep || options->strict) && options->action != ACTION_CHECK)
        return tiff_fail(error, EINVAL, "--deep and --strict need --check");
    if (options->output && options->action == ACTION_EDIT && options->path_count > 0)
        return tiff_fail(error, EINVAL, "output= needs one file, and there are several");
    if (options->action == ACTION_EDIT || options->action == ACTION_CHECK)
        return true;
    if (options->action == ACTION_PRINT)
        return options->path_count > 0 ||
               tiff_fail(error, EINVAL, "--cat needs a path in the tree, such as summary.txt");
    return options->path_count <= 1 ||
           tiff_fail(error, EINVAL, "one argument too many: %s", options->paths[1]);
}

/* mount(8) says `rw` whenever it is not told `ro`, and a file must not become writable by default. */
static bool decide_writable(struct parser *parser, bool from_mount)
{
    struct options *options = parser->options;
    bool writable = (parser->writable && parser->access != ACCESS_RO) || options->output ||
                    (parser->access == ACCESS_RW && !from_mount);
    if (options->action == ACTION_EDIT && parser->access == ACCESS_RO)
        return tiff_fail(parser->error, EINVAL,
                         "-o ro forbids an edit; to see what it would change, give --dry-run");
    writable |= options->action == ACTION_EDIT;
    options->volume.writable = options->mount.writable = writable;
    options->rw_ignored = parser->access == ACCESS_RW && !writable;
    if (writable && options->has_offset)
        return tiff_fail(parser->error, EINVAL, "offset= is read-only; copy compact.tif out, and edit that");
    if (writable && options->action != ACTION_MOUNT && options->action != ACTION_EDIT)
        return tiff_fail(parser->error, EINVAL,
                         "--ls, --cat and --check only read; edit with --set, or mount the file");
    if (!writable && options->volume.edit.repair)
        return tiff_fail(parser->error, EINVAL, "repair needs rw or output=COPY");
    return true;
}

bool options_parse(struct options *options, int argc, char **argv, struct tiff_error *error)
{
    static const struct option words[] = {
        {"ls", no_argument, NULL, 'L'},        {"cat", no_argument, NULL, 'C'},
        {"set", required_argument, NULL, 'S'}, {"put", required_argument, NULL, 'P'},
        {"rm", required_argument, NULL, 'R'},  {"dry-run", no_argument, NULL, 'N'},
        {"check", no_argument, NULL, 'K'},     {"deep", no_argument, NULL, 'D'},
        {"strict", no_argument, NULL, 'T'},    {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'V'},   {NULL, 0, NULL, 0}};
    *options = (struct options){.volume = {.core = TIFF_DEFAULT_OPTIONS}};
    struct parser parser = {.options = options, .error = error};
    bool is_helper = argc > 0 && strncmp(basename(argv[0]), "mount.", strlen("mount.")) == 0;
    /* mount.fuse3 runs `tifffs FILE DIR -o rw,dev,suid`, or with those two negated. */
    bool has_mount_shape = argc == 5 && strcmp(argv[3], "-o") == 0;
    optind = 0;
    for (int flag;
         (flag = getopt_long(argc, argv, is_helper ? ":o:fsnvt:hV" : ":o:fdshV", words, NULL)) != -1;) {
        if (!parse_flag(&parser, flag, argv[optind - 1], is_helper))
            return false;
        if (options->action >= ACTION_HELP)
            return true;
    }
    if (optind < argc) {
        options->file = argv[optind];
        options->paths = argv + optind + 1;
        options->path_count = argc - optind - 1;
    }
    return check_operands(options, error) && tiff_buffer_check(&options->fuse, error) &&
           decide_writable(&parser, is_helper || (has_mount_shape && parser.names_dev && parser.names_suid));
}

void options_free(struct options *options)
{
    for (size_t i = 0; i < options->edits.count; i++)
        free(options->edits.items[i].path);
    free(options->edits.items);
    free(options->output);
    tiff_buffer_free(&options->fuse);
}

void options_print_help(FILE *out)
{
    fputs(
        "Usage: tifffs [-f] [-o OPTION,...] FILE [MOUNTPOINT]   mount a TIFF as a tree of files\n"
        "       tifffs --ls FILE [PATH]                         list a folder of the tree, without FUSE\n"
        "       tifffs --cat FILE PATH...                       print files of the tree, without FUSE\n"
        "       tifffs --set PATH=TEXT FILE...                  save TEXT to a file of the tree\n"
        "       tifffs --put PATH=SOURCE FILE...                save the bytes of SOURCE; - is standard "
        "input\n"
        "       tifffs --rm PATH FILE...                        delete a file or folder of the tree\n"
        "       tifffs --check [--deep] [--strict] FILE...      list what is wrong, and exit 1 on an error\n"
        "       fusermount3 -u MOUNTPOINT                       unmount\n"
        "\n"
        "FILE can be a folder, which means every TIFF under it. A missing MOUNTPOINT is made, and removed "
        "at\n"
        "unmount. With none given it is FILE's name without its extension, or a folder's with .tifffs.\n"
        "Edits can be repeated and mixed, and each file gets all of them or none. A * in PATH matches any\n"
        "name, and a tag's name alone means that of the first page: --set Artist=Name.\n"
        "\n"
        "  --dry-run           print what the edits would change, and write nothing\n"
        "  --deep              also decode every segment\n"
        "  --strict            also exit 1 on a warning\n"
        "  -f                  stay in the foreground\n"
        "  -d                  the same, and print every request\n"
        "  -o ro               read only (the default)\n"
        "  -o rw               saving a file of the tree edits FILE\n"
        "  -o output=COPY      edits go to the new file COPY\n"
        "  -o offset=N         the TIFF starts N bytes into FILE\n"
        "  -o salvage          what cannot be decoded reads as zeros, and is logged\n"
        "  -o repair           write any tag literally, with no checks\n"
        "  -o keep_old         do not zero replaced bytes\n"
        "  -o nolock           edit without the lock, on a file system that has none\n"
        "  -o cache=SIZE       size of the cache of decoded segments (256M)\n"
        "  -o threads=N        decoding threads (one for each core)\n"
        "  -o max_segment=SIZE largest segment decoded (1G)\n"
        "  -o kernel_cache     cache large files too: for programs that read a few bytes at a time\n"
        "  -o allow_other, uid=N, gid=N, umask=N, auto_unmount   as for any FUSE mount\n"
        "  --version           the version, and the codecs that are built in\n"
        "\n"
        "The file `errors` at the top of the tree gives the cause of each failure. See tifffs(1).\n",
        out);
}

static void print_codecs(FILE *out, const char *heading, bool built_in, bool writing)
{
    const struct tiff_codec *codec;
    bool any = false;
    for (size_t i = 0; (codec = tiff_codec_at(i)); i++) {
        if ((codec->decode != NULL) != built_in || (writing && !codec->encode))
            continue;
        fprintf(out, "%s %s", any ? "," : heading, codec->name);
        if (!built_in)
            fprintf(out, " (%s)", codec->package);
        any = true;
    }
    if (any)
        fputc('\n', out);
}

void options_print_version(FILE *out)
{
    fputs("tifffs " TIFFFS_VERSION "\n", out);
    print_codecs(out, "reads:", true, false);
    print_codecs(out, "writes:", true, true);
    print_codecs(out, "not built in:", false, false);
    fprintf(out, "Deflate through: %s\ncolour profiles: %s\n", HAVE_LIBDEFLATE ? "libdeflate" : "zlib",
            HAVE_LCMS2 ? "lcms2" : "not built in (liblcms2-dev)");
    fprintf(out, "saving image.png: %s\n", HAVE_LIBPNG ? "libpng" : "not built in (libpng-dev)");
    fprintf(out, "XML: %s\n", HAVE_EXPAT ? "Expat" : "not built in (libexpat1-dev)");
    fprintf(out, "EPSG codes: %s\n", HAVE_PROJ ? "PROJ, loaded on demand" : "not built in (libproj-dev)");
    fprintf(out, "JSON: %s\n", HAVE_JANSSON ? "Jansson" : "not built in (libjansson-dev)");
    fprintf(out, "SHA-256: %s\n", HAVE_NETTLE ? "Nettle" : "not built in (nettle-dev)");
}
