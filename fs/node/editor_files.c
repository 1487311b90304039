/* Which names belong to an editor's own files. */
#include <ctype.h>
#include <stdio.h>

#include "fs/node/node.h"

bool node_is_vim_probe(const char *name)
{
    uint64_t number;
    return node_parse_number(name, "", &number) && number >= 4913 && (number - 4913) % 123 == 0;
}

static bool has_suffix_of_a_copy(const char *name)
{
    static const char *const suffixes[] = {".new", ".old", ".bak", ".tmp", ".orig", ".save", ".swp", ".part"};
    const char *dot = strrchr(name, '.');
    for (size_t i = 0; dot && i < TIFF_LENGTH(suffixes); i++)
        if (strcmp(dot, suffixes[i]) == 0)
            return true;
    return false;
}

/* Where any name can be made, as in geo/metadata/, only the usual suffixes tell a copy from a new file. */
static bool names_a_file(const struct node *folder, const char *stem, const char *name)
{
    struct node node;
    struct tiff_error error;
    if (folder->kind->takes_any_name && has_suffix_of_a_copy(name))
        return true;
    bool may_be_new = folder->kind->create && !folder->kind->takes_any_name;
    return (node_lookup(folder, stem, &node, &error) ||
            (may_be_new && folder->kind->create(folder, stem, false, &node, &error))) &&
           !node_is_folder(&node);
}

bool node_has_editors_name(const char *name)
{
    return strchr(".#", name[0]) || name[strlen(name) - 1] == '~' || node_is_vim_probe(name);
}

bool node_is_editors_file(const struct node *folder, const char *name, bool temporary)
{
    enum { MKSTEMP_LETTERS = 6 };
    size_t length = strlen(name), letters = 0;
    if (node_has_editors_name(name))
        return true;
    for (size_t i = 0; i < length; i++) {
        char stem[NODE_NAME_SIZE];
        bool is_letter = isalnum((unsigned char)name[i]);
        letters = is_letter || name[i] == '_' ? letters + 1 : 0;
        snprintf(stem, sizeof stem, "%.*s", (int)i, name);
        /* A key such as SENSOR_ID does not add to the name SENSOR. */
        bool ends_stem =
            folder->kind->takes_any_name ? name[i] == '.' || strncmp(name + i, "___", 3) == 0 : !is_letter;
        if ((temporary && letters == MKSTEMP_LETTERS) || (ends_stem && names_a_file(folder, stem, name)))
            return true;
    }
    return false;
}
