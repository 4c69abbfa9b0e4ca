/* XML files of any size, an element at a time, through libxml2. Names are matched without their
 * namespaces. No entity is expanded and nothing is fetched. */
#ifndef SLQ_BASE_XML_H
#define SLQ_BASE_XML_H

#include "base/context.h"
#include "base/timestamp.h"

#include <libxml/tree.h>

/* Whether the file's first character, after any byte-order mark and white space, is a '<'. */
bool slq_starts_as_xml(const char *path);

typedef void slq_xml_visitor(slq_context *ctx, void *user, const xmlNode *element);

/* Visits each element called `name`, with all inside it. The file's path is put before any error
 * that a visit records. */
bool slq_read_xml(slq_context *ctx, const char *path, const char *root, const char *name,
                  slq_xml_visitor *visit, void *user);

/* The same from memory, of up to 2 GiB. */
bool slq_parse_xml(slq_context *ctx, const void *bytes, size_t size, const char *root,
                   const char *name, slq_xml_visitor *visit, void *user);

/* All that follow accept a NULL node. */

/* By a path such as "time/value". */
const xmlNode *slq_xml_child(const xmlNode *node, const char *path);

/* The next sibling of the same name. */
const xmlNode *slq_xml_next(const xmlNode *node);

/* Trimmed, and "" where there is none. A path may end in "@attribute". */
typedef struct {
    char text[256];
} slq_xml_value;
slq_xml_value slq_xml_text(const xmlNode *node, const char *path);

/* These return `fallback` where there is no value, and record an error for a bad one. */
double slq_xml_number(slq_context *ctx, const xmlNode *node, const char *path, double fallback);
slq_time slq_xml_time(slq_context *ctx, const xmlNode *node, const char *path, slq_time fallback);

/* Text that stays text in XML and HTML. */
void slq_write_escaped(FILE *stream, const char *text);

#endif
