/* Builds the tree of xml.h from Expat's events. */
#include "config.h"
#include "tiff/meta/xml.h"

#if HAVE_EXPAT
#include <expat.h>

#include "tiff/base/interrupt.h"

enum {
    SEPARATOR = 1,      /* between the parts of a name; no XML text has this character */
    LONGEST_URI = 1024, /* Expat repeats the URI in each name, so its length multiplies the time */
    CHUNK_SIZE = 1 << 20,
};

struct parser {
    XML_Parser expat;
    struct tiff_span text;
    size_t skipped;       /* the bytes before those that Expat is given */
    struct tiff_xml *xml; /* NULL where the text is only checked */
    struct tiff_error *error;
    bool failed, has_root, at_trailer;
    size_t depth, last_event;
    uint32_t open[TIFF_XML_MAX_DEPTH];
    uint32_t last_closed;
};

/* Expat may still call a handler or two after this. */
static void stop_unless(struct parser *parser, bool succeeded)
{
    if (succeeded)
        return;
    parser->failed = true;
    XML_StopParser(parser->expat, XML_FALSE);
}

static struct tiff_xml_range event_range(struct parser *parser)
{
    parser->last_event = parser->skipped + (size_t)XML_GetCurrentByteIndex(parser->expat);
    return (struct tiff_xml_range){parser->last_event,
                                   parser->last_event + XML_GetCurrentByteCount(parser->expat)};
}

struct stored_name {
    struct tiff_xml_name name;
    char letters[]; /* the local name and the prefix; the URI is the `local` of another stored name */
};

struct name_key {
    const char *uri;
    struct tiff_span local, prefix;
};

static bool equals(const char *text, struct tiff_span span)
{
    return strncmp(text, span.at, span.size) == 0 && text[span.size] == '\0';
}

static bool matches_key(const void *value, const void *wanted)
{
    const struct tiff_xml_name *name = value;
    const struct name_key *key = wanted;
    return name->uri == key->uri && equals(name->local, key->local) && equals(name->prefix, key->prefix);
}

static uint64_t hash_span(uint64_t hash, struct tiff_span span)
{
    for (size_t i = 0; i < span.size; i++)
        hash = (hash ^ (uint8_t)span.at[i] ^ hash >> 29) * UINT64_C(0x9E3779B97F4A7C15);
    return hash + span.size;
}

static const struct tiff_xml_name *intern(struct parser *parser, struct name_key key)
{
    /* Addresses are mixed in, so that a file cannot choose names that collide. */
    uint64_t hash = hash_span(hash_span((uintptr_t)key.uri ^ (uintptr_t)parser, key.local), key.prefix);
    struct stored_name *stored = tiff_map_find(&parser->xml->names, hash, matches_key, &key);
    if (stored)
        return &stored->name;
    stored = tiff_allocate_zeroed(sizeof *stored + key.local.size + key.prefix.size + 2, 1, parser->error);
    if (!stored)
        return NULL;
    char *prefix = stored->letters + key.local.size + 1;
    memcpy(stored->letters, key.local.at, key.local.size);
    memcpy(prefix, key.prefix.at, key.prefix.size);
    stored->name = (struct tiff_xml_name){key.uri, stored->letters, prefix};
    if (tiff_map_add(&parser->xml->names, hash, stored, parser->error))
        return &stored->name;
    free(stored);
    return NULL;
}

static const char NO_URI[] = "";

static const char *intern_text(struct parser *parser, struct tiff_span text)
{
    const struct tiff_xml_name *name = intern(parser, (struct name_key){NO_URI, text, {"", 0}});
    return name ? name->local : NULL;
}

static struct tiff_span take_part(const char **rest)
{
    const char *start = *rest, *end = strchrnul(start, SEPARATOR);
    *rest = *end ? end + 1 : end;
    return (struct tiff_span){start, end - start};
}

/* Expat gives "local", "uri local" or "uri local prefix". */
static const struct tiff_xml_name *intern_name(struct parser *parser, const char *parts)
{
    struct name_key key = {NO_URI, take_part(&parts), {"", 0}};
    if (*parts) {
        key.uri = intern_text(parser, key.local);
        key.local = take_part(&parts);
        key.prefix = take_part(&parts);
    }
    return key.uri ? intern(parser, key) : NULL;
}

/* Expat does not say where attributes are. `at` is inside a start tag that it has accepted, after the
 * element's name or after an attribute. */
static void locate_attribute(struct tiff_span text, size_t *at, struct tiff_xml_attribute *attribute)
{
    for (bool is_declaration = true; is_declaration;) {
        *at += tiff_span_count(tiff_span_from(text, *at), TIFF_SPACES);
        struct tiff_span rest = tiff_span_from(text, *at);
        is_declaration = equals("xmlns", tiff_span_head(rest, tiff_span_until(rest, TIFF_SPACES ":=")));
        attribute->start = *at;
        *at += tiff_span_until(rest, "\"'") + 1;
        const char *closing = rawmemchr(text.at + *at, text.at[*at - 1]);
        attribute->value = (struct tiff_xml_range){*at, closing - text.at};
        *at = attribute->value.end + 1;
    }
}

static bool add_attributes(struct parser *parser, struct tiff_xml_element *element, const char **pairs)
{
    struct tiff_xml *xml = parser->xml;
    size_t at = element->whole.start;
    if (*pairs)
        at += tiff_span_until(tiff_span_from(parser->text, at), TIFF_SPACES);
    for (; *pairs; pairs += 2, element->attribute_count++) {
        struct tiff_xml_attribute attribute = {.name = intern_name(parser, pairs[0]),
                                               .text = xml->texts.size};
        locate_attribute(parser->text, &at, &attribute);
        tiff_buffer_add(&xml->texts, pairs[1], strlen(pairs[1]) + 1);
        if (!attribute.name || !tiff_vector_add(&xml->attributes, attribute, parser->error))
            return false;
    }
    return true;
}

static bool add_element(struct parser *parser, const char *name, const char **pairs,
                        struct tiff_xml_range tag)
{
    struct tiff_xml *xml = parser->xml;
    uint32_t index = xml->elements.count;
    struct tiff_xml_element element = {.name = intern_name(parser, name),
                                       .whole = tag,
                                       .content = {tag.end, tag.end},
                                       .first_attribute = xml->attributes.count};
    if (parser->depth > 0) {
        element.parent = index - parser->open[parser->depth - 1];
        struct tiff_xml_element *parent = &xml->elements.items[index - element.parent];
        if (parent->has_children)
            xml->elements.items[parser->last_closed].next = index - parser->last_closed;
        else
            xml->texts.size = parent->text;
        parent->has_children = true;
        parent->text = 0;
    }
    if (!element.name || !add_attributes(parser, &element, pairs))
        return false;
    element.text = xml->texts.size;
    parser->open[parser->depth] = index;
    return tiff_vector_add(&xml->elements, element, parser->error);
}

static void on_start(void *context, const char *name, const char **pairs)
{
    struct parser *parser = context;
    if (parser->failed)
        return;
    struct tiff_xml_range tag = event_range(parser);
    if (parser->depth == TIFF_XML_MAX_DEPTH)
        stop_unless(parser, tiff_fail(parser->error, EINVAL, "the XML is nested more than %d deep",
                                      TIFF_XML_MAX_DEPTH));
    else if (parser->xml)
        stop_unless(parser, add_element(parser, name, pairs, tag));
    parser->depth++;
    parser->has_root = true;
}

static void on_end(void *context, const char *name TIFF_UNUSED)
{
    struct parser *parser = context;
    if (parser->failed)
        return;
    struct tiff_xml_range tag = event_range(parser);
    parser->depth--;
    if (!parser->xml)
        return;
    parser->last_closed = parser->open[parser->depth];
    struct tiff_xml_element *element = &parser->xml->elements.items[parser->last_closed];
    if (parser->text.at[element->whole.end - 2] != '/') {
        element->content.end = tag.start;
        element->whole.end = tag.end;
    }
    if (!element->has_children)
        tiff_buffer_add_byte(&parser->xml->texts, 0);
}

static void on_text(void *context, const char *text, int size)
{
    struct parser *parser = context;
    event_range(parser);
    if (!parser->failed && parser->xml &&
        !parser->xml->elements.items[parser->open[parser->depth - 1]].has_children)
        tiff_buffer_add(&parser->xml->texts, text, size);
}

static bool add_binding(struct parser *parser, const char *prefix, const char *uri)
{
    if (strlen(uri) > LONGEST_URI)
        return tiff_fail(parser->error, EINVAL, "the XML has a namespace name of more than %d bytes",
                         LONGEST_URI);
    if (!parser->xml)
        return true;
    struct tiff_xml_binding binding = {intern_text(parser, take_part(&prefix)),
                                       intern_text(parser, take_part(&uri)), parser->xml->elements.count};
    return binding.prefix && binding.uri && tiff_vector_add(&parser->xml->bindings, binding, parser->error);
}

static void on_namespace(void *context, const char *prefix, const char *uri)
{
    struct parser *parser = context;
    if (!parser->failed)
        stop_unless(parser, add_binding(parser, prefix ? prefix : "", uri ? uri : ""));
}

static void on_doctype(void *context, const char *name TIFF_UNUSED, const char *system_id TIFF_UNUSED,
                       const char *public_id TIFF_UNUSED, int has_subset TIFF_UNUSED)
{
    struct parser *parser = context;
    stop_unless(parser, tiff_fail(parser->error, EINVAL, "the XML has a DOCTYPE, which is not accepted"));
}

static void on_declaration(void *context, const char *version TIFF_UNUSED, const char *encoding,
                           int standalone TIFF_UNUSED)
{
    struct parser *parser = context;
    if (parser->xml && encoding)
        parser->xml->is_utf8 = strcasecmp(encoding, "UTF-8") == 0;
}

/* A writer that shortens an XMP packet in place can leave the end of the old one after the trailer. */
static void on_instruction(void *context, const char *target, const char *data)
{
    struct parser *parser = context;
    if (parser->has_root && parser->depth == 0 && strcmp(target, "xpacket") == 0 &&
        strncmp(data, "end", 3) == 0) {
        parser->at_trailer = true;
        XML_StopParser(parser->expat, XML_FALSE);
    }
}

static bool explain(const struct parser *parser)
{
    if (parser->failed)
        return false;
    enum XML_Error code = XML_GetErrorCode(parser->expat);
    if (code == XML_ERROR_NO_MEMORY)
        return tiff_no_memory(parser->error);
    return tiff_fail(parser->error, EINVAL, "the XML is not well formed at line %lu, column %lu (%s)",
                     (unsigned long)XML_GetCurrentLineNumber(parser->expat),
                     (unsigned long)XML_GetCurrentColumnNumber(parser->expat) + 1,
                     code == XML_ERROR_NO_ELEMENTS && parser->depth > 0 ? "an element is not closed"
                     : code == XML_ERROR_INVALID_TOKEN                  ? "a character is not allowed there"
                                                                        : XML_ErrorString(code));
}

/* Expat scans an unfinished token again with each chunk, so a chunk is at least as long as that token. */
static bool feed(struct parser *parser, bool open_ended)
{
    size_t at = parser->skipped;
    do {
        size_t size = tiff_min(tiff_max(CHUNK_SIZE, at - parser->last_event), parser->text.size - at);
        bool is_last = !open_ended && at + size == parser->text.size;
        if (XML_Parse(parser->expat, parser->text.at + at, (int)size, is_last) != XML_STATUS_OK)
            return parser->at_trailer || explain(parser);
        at += size;
        if (at < parser->text.size && !tiff_may_continue(parser->error))
            return false;
    } while (at < parser->text.size);
    return true;
}

static bool run(struct tiff_span text, bool open_ended, struct tiff_xml *xml, struct tiff_error *error)
{
    if (text.size > TIFF_XML_MAX_SIZE)
        return tiff_fail(error, EFBIG, "the XML is longer than 256 MiB, the most that is parsed");
    while (text.size > 0 && (text.at[text.size - 1] == '\0' || strchr(TIFF_SPACES, text.at[text.size - 1])))
        text.size--;
    struct parser parser = {
        .text = text, .skipped = tiff_span_count(text, TIFF_SPACES), .xml = xml, .error = error};
    /* Expat would detect UTF-16 from these bytes, and the ranges assume that markup is ASCII. */
    struct tiff_span start = tiff_span_from(text, parser.skipped);
    if (tiff_input_is_utf16(start) || memchr(start.at, '\0', tiff_min(start.size, 2)))
        return tiff_fail(error, EINVAL, "the XML is not in UTF-8");
    parser.expat = XML_ParserCreateNS(NULL, SEPARATOR);
    if (!parser.expat)
        return tiff_no_memory(error);
    XML_SetUserData(parser.expat, &parser);
    XML_SetReturnNSTriplet(parser.expat, true);
    XML_SetElementHandler(parser.expat, on_start, on_end);
    XML_SetCharacterDataHandler(parser.expat, on_text);
    XML_SetStartNamespaceDeclHandler(parser.expat, on_namespace);
    XML_SetStartDoctypeDeclHandler(parser.expat, on_doctype);
    XML_SetXmlDeclHandler(parser.expat, on_declaration);
    XML_SetProcessingInstructionHandler(parser.expat, on_instruction);
    bool parsed = feed(&parser, open_ended);
    XML_ParserFree(parser.expat);
    return parsed;
}

#else

static bool run(struct tiff_span text TIFF_UNUSED, bool open_ended TIFF_UNUSED,
                struct tiff_xml *xml TIFF_UNUSED, struct tiff_error *error)
{
    return tiff_fail(error, ENOTSUP, "this build cannot parse XML; build tifffs with libexpat1-dev");
}

#endif

bool tiff_xml_parse(struct tiff_span text, struct tiff_xml *xml, struct tiff_error *error)
{
    xml->is_utf8 = true;
    tiff_buffer_add_byte(&xml->texts, 0); /* the text of every element that has children */
    return tiff_buffer_check(&xml->texts, error) && run(text, false, xml, error) &&
           tiff_buffer_check(&xml->texts, error);
}

bool tiff_xml_check(struct tiff_span text, bool open_ended, struct tiff_error *error)
{
    return run(text, open_ended, NULL, error);
}
