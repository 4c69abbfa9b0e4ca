#include "base/xml.h"

#include "base/files.h"
#include "base/text.h"

#include <libxml/xmlreader.h>
#include <string.h>

bool slq_starts_as_xml(const char *path) {
    enum { MOST_SKIPPED = 4096 };
    FILE *stream = slq_is_file(path) ? fopen(path, "rb") : NULL;
    if (!stream) {
        return false;
    }
    int c = 0;
    for (int i = 0; i < MOST_SKIPPED && (c <= ' ' || c >= 0x80); i++) {
        c = fgetc(stream);
    }
    fclose(stream);
    return c == '<';
}

static void on_error(void *user, const char *message, xmlParserSeverities severity,
                     xmlTextReaderLocatorPtr locator) {
    if (severity == XML_PARSER_SEVERITY_ERROR) {
        slq_fail(user, "line %d: %.*s", xmlTextReaderLocatorLineNumber(locator),
                 (int)strcspn(message, "\n"), message);
    }
}

static void visit_all(slq_context *ctx, xmlTextReaderPtr xml, const char *root, const char *name,
                      slq_xml_visitor *visit, void *user) {
    int status = xmlTextReaderRead(xml);
    while (status == 1 && !slq_failed(ctx)) {
        bool element = xmlTextReaderNodeType(xml) == XML_READER_TYPE_ELEMENT;
        const char *found = element ? (const char *)xmlTextReaderConstLocalName(xml) : "";
        if (element && xmlTextReaderDepth(xml) == 0 && strcmp(found, root) != 0) {
            slq_fail(ctx, "line %d: the document '%s' is not %s",
                     xmlTextReaderGetParserLineNumber(xml), found, root);
        }
        const xmlNode *node = strcmp(found, name) == 0 ? xmlTextReaderExpand(xml) : NULL;
        if (node && !slq_failed(ctx)) {
            visit(ctx, user, node);
        }
        status = node ? xmlTextReaderNext(xml) : xmlTextReaderRead(xml);
    }
    if (status < 0) {
        slq_fail(ctx, "line %d: is not well-formed XML", xmlTextReaderGetParserLineNumber(xml));
    }
}

enum { PARSER_OPTIONS = XML_PARSE_NONET | XML_PARSE_BIG_LINES };

static bool read_and_free(slq_context *ctx, xmlTextReaderPtr xml, const char *source,
                          const char *root, const char *name, slq_xml_visitor *visit, void *user) {
    slq_context inner = slq_context_branch(ctx);
    xmlTextReaderSetErrorHandler(xml, on_error, &inner);
    visit_all(&inner, xml, root, name, visit, user);
    xmlFreeTextReader(xml);
    if (slq_failed(&inner)) {
        return slq_fail(ctx, "%s, %s", source, inner.error);
    }
    return true;
}

bool slq_read_xml(slq_context *ctx, const char *path, const char *root, const char *name,
                  slq_xml_visitor *visit, void *user) {
    FILE *stream = slq_open_input(ctx, path);
    if (!stream) {
        return false;
    }
    bool read = read_and_free(ctx, xmlReaderForFd(fileno(stream), NULL, NULL, PARSER_OPTIONS), path,
                              root, name, visit, user);
    fclose(stream);
    return read;
}

bool slq_parse_xml(slq_context *ctx, const void *bytes, size_t size, const char *root,
                   const char *name, slq_xml_visitor *visit, void *user) {
    return read_and_free(ctx, xmlReaderForMemory(bytes, (int)size, NULL, NULL, PARSER_OPTIONS),
                         "the XML", root, name, visit, user);
}

static const xmlNode *first_named(const xmlNode *node, const char *name, size_t length) {
    while (node && !(node->type == XML_ELEMENT_NODE && strlen((const char *)node->name) == length &&
                     memcmp(node->name, name, length) == 0)) {
        node = node->next;
    }
    return node;
}

const xmlNode *slq_xml_child(const xmlNode *node, const char *path) {
    while (node && *path && *path != '@') {
        size_t length = strcspn(path, "/@");
        node = first_named(node->children, path, length);
        path += length;
        if (*path == '/') {
            path++;
        }
    }
    return node;
}

const xmlNode *slq_xml_next(const xmlNode *node) {
    const char *name = node ? (const char *)node->name : NULL;
    return name ? first_named(node->next, name, strlen(name)) : NULL;
}

/* The first of the nodes that hold the text of an element or attribute, or NULL. */
static const xmlNode *first_part(const xmlNode *node, const char *path) {
    node = slq_xml_child(node, path);
    if (!node) {
        return NULL;
    }
    const char *attribute = strchr(path, '@');
    if (!attribute) {
        return node->children;
    }
    const xmlNode *part = NULL;
    for (const xmlAttr *a = node->properties; a; a = a->next) {
        if (strcmp((const char *)a->name, attribute + 1) == 0) {
            part = a->children;
        }
    }
    return part;
}

slq_xml_value slq_xml_text(const xmlNode *node, const char *path) {
    slq_xml_value whole = {""};
    for (const xmlNode *part = first_part(node, path); part; part = part->next) {
        if (part->type == XML_TEXT_NODE || part->type == XML_CDATA_SECTION_NODE) {
            size_t used = strlen(whole.text);
            const char *text = (const char *)part->content;
            slq_copy_text(whole.text + used, sizeof whole.text - used,
                          text + (used ? 0 : strspn(text, " \t\r\n")));
        }
    }
    slq_trim(whole.text);
    return whole;
}

static void refuse(slq_context *ctx, const xmlNode *node, const char *path, const char *problem) {
    const char *name = *path == '@' ? path + 1 : path;
    slq_fail(ctx, "line %ld: %s '%s' %s", xmlGetLineNo(slq_xml_child(node, path)), name,
             slq_xml_text(node, path).text, problem);
}

double slq_xml_number(slq_context *ctx, const xmlNode *node, const char *path, double fallback) {
    slq_xml_value value = slq_xml_text(node, path);
    double number = fallback;
    if (*value.text && slq_find_choice("nan", value.text) < 0 &&
        !slq_parse_number(value.text, &number)) {
        refuse(ctx, node, path, "is not a number");
    }
    return number;
}

slq_time slq_xml_time(slq_context *ctx, const xmlNode *node, const char *path, slq_time fallback) {
    slq_xml_value value = slq_xml_text(node, path);
    slq_time time = fallback;
    const char *problem = *value.text ? slq_parse_time(value.text, &time) : NULL;
    if (problem) {
        refuse(ctx, node, path, problem);
    }
    return time;
}

static bool needs_escape(char c) {
    return (unsigned char)c < ' ' || c == '<' || c == '>' || c == '&' || c == '"' || c == '\'';
}

void slq_write_escaped(FILE *stream, const char *text) {
    while (*text) {
        size_t length = 0;
        while (!needs_escape(text[length])) {
            length++;
        }
        fwrite(text, 1, length, stream);
        text += length;
        if ((unsigned char)*text >= ' ') {
            fprintf(stream, "&#%d;", *text++);
        } else if (*text) {
            fputc(' ', stream);
            text++;
        }
    }
}
