/* The names that people try under tags/, although another file of the tree takes them. */
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "tiff/tags/table.h"
#include "tiff/tags/tags.h"

// clang-format off
static const struct {
    const char *names, *path;
} files[] = {
    {"Title", "fields/title"}, {"Creator Author Authors", "fields/creator"}, {"Rights", "fields/copyright"},
    {"Description Caption", "fields/description"}, {"Keywords Keyword Subject", "fields/keywords"},
    {"Created DateTaken DateCreated", "fields/created"}, {"Modified DateModified", "fields/modified"},
    {"DPI PPI Resolution Density", "fields/resolution"},
    {"Position GPSPosition GPSCoordinates Latitude Longitude", "fields/position"},
    {"CRS SRS EPSG Projection", "geo/crs"}, {"GeoTransform", "geo/transform"}, {"NoData", "geo/nodata"},
    {"CreatorTool", "xmp/xmp:CreatorTool"}, {"Label", "xmp/xmp:Label"},
};

static const char iptc_names[] =
    "By-line By-lineTitle Caption-Abstract Category City CodedCharacterSet Contact CopyrightNotice "
    "Country-PrimaryLocationCode Country-PrimaryLocationName Credit DigitalCreationDate DigitalCreationTime "
    "EditStatus Headline ObjectName OriginalTransmissionReference OriginatingProgram Province-State "
    "ReleaseDate Source SpecialInstructions Sub-location SupplementalCategories TimeCreated Urgency "
    "Writer-Editor";
// clang-format on

/* The TIFF/EP tags in the Exif table that Exif did not adopt, which belong in an image's own directory. */
static bool is_tiff_ep_only(uint16_t code)
{
    return (code >= 34857 && code <= 34859) || (code >= 37387 && code <= 37399 && code != 37396);
}

/* The word of `words` that equals `name` but for its letter case, or NULL. */
static const char *find_word(const char *words, const char *name)
{
    for (size_t length; *words; words += length + (words[length] == ' ')) {
        length = strcspn(words, " ");
        if (strncasecmp(words, name, length) == 0 && name[length] == '\0')
            return words;
    }
    return NULL;
}

static bool skip_prefix(const char **name, const char *prefix)
{
    bool has = strncasecmp(*name, prefix, strlen(prefix)) == 0;
    *name += has ? strlen(prefix) : 0;
    return has;
}

struct place {
    const char *folder, *name;
    const char *new_folder; /* that mkdir may have to add first, or NULL */
};

/* The child directory that takes a tag of this name, where an image's own directory does not. */
static struct place find_child_place(const char *name, char spelling[TIFF_TAG_NAME_SIZE])
{
    static const struct {
        enum tiff_dir_kind kind;
        const struct tiff_tag_table *table;
        const char *folder, *child;
    } children[] = {{TIFF_DIR_EXIF, &tiff_exif_tags, "exif/tags/", "exif"},
                    {TIFF_DIR_EXIF, &tiff_camera_raw_tags, "exif/tags/", "exif"},
                    {TIFF_DIR_GPS, &tiff_gps_tags, "gps/tags/", "gps"},
                    {TIFF_DIR_INTEROP, &tiff_interop_tags, "exif/interop/tags/", "exif/interop"}};
    uint16_t code, in_page, repeat;
    for (size_t i = 0; i < TIFF_LENGTH(children); i++)
        if (tiff_tag_resolve(children[i].kind, name, &code, &repeat) && !is_tiff_ep_only(code) &&
            tiff_tag_table_find(children[i].table, code) &&
            (!tiff_tag_resolve(TIFF_DIR_PAGE, name, &in_page, &repeat) || in_page == code))
            return (struct place){children[i].folder, tiff_tag_name(children[i].kind, code, 0, spelling),
                                  children[i].child};
    return (struct place){0};
}

static struct place find_block_place(const char *name, char spelling[TIFF_TAG_NAME_SIZE])
{
    size_t length = strlen(name);
    for (size_t i = 0; i < TIFF_LENGTH(files); i++)
        if (find_word(files[i].names, name))
            return (struct place){files[i].path, "", NULL};
    const char *word = find_word(iptc_names, name);
    if (word)
        snprintf(spelling, TIFF_TAG_NAME_SIZE, "%.*s", (int)length, word);
    if (word || skip_prefix(&name, "IPTC:"))
        return (struct place){"iptc/", word ? spelling : name, "iptc"};
    if (length > 6 && strcasecmp(name + length - 6, "GeoKey") == 0)
        return (struct place){"geo/keys/", name, "geo"};
    (void)skip_prefix(&name, "XMP-"); /* as ExifTool writes it */
    return (struct place){strchr(name, ':') ? "xmp/" : NULL, name, "xmp"};
}

static bool is_known_here(const struct tiff_dir *dir, const char *name, bool *is_own)
{
    uint16_t code, repeat;
    const struct tiff_tag_table *own = tiff_own_tags(dir);
    bool known = tiff_dir_tag_resolve(dir, name, &code, &repeat);
    *is_own = known && own && tiff_tag_table_find(own, code);
    return known;
}

bool tiff_tag_belongs_elsewhere(const struct tiff_dir *dir, const char *name, struct tiff_error *error)
{
    bool is_own, known = is_known_here(dir, name, &is_own);
    if (tiff_tag_is_numbered(name) || is_own || strchr(name, '.') || strchr(name, '~') ||
        (known && dir->kind < TIFF_NAMED_CHILDREN))
        return false;
    char spelling[TIFF_TAG_NAME_SIZE], path[TIFF_PATH_SIZE];
    uint16_t code, repeat;
    struct place place = find_child_place(name, spelling);
    if (!place.folder && !known)
        place = tiff_tag_resolve(TIFF_DIR_PAGE, name, &code, &repeat) ? (struct place){"tags/", name, NULL}
                                                                      : find_block_place(name, spelling);
    if (!place.folder)
        return false;
    while (dir->parent && dir->kind < TIFF_NAMED_CHILDREN)
        dir = dir->parent;
    tiff_dir_path(dir, path);
    tiff_error_set(error, EINVAL, "%.64s is not a tag of this directory; it belongs in %s/%s%.64s", name,
                   path, place.folder, place.name);
    if (place.new_folder)
        tiff_error_append(error, " (if that folder is missing, mkdir %s/%s adds it)", path, place.new_folder);
    return true;
}

const char *tiff_tag_home(const char *name)
{
    char spelling[TIFF_TAG_NAME_SIZE];
    const char *folder = tiff_tag_is_numbered(name) ? NULL : find_child_place(name, spelling).folder;
    return folder ? folder : "tags/";
}
