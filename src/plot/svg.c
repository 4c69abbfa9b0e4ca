#include "plot/svg.h"

#include "base/xml.h"

void slq_begin_svg(FILE *stream, size_t width, size_t height) {
    fprintf(
        stream,
        "<svg xmlns='http://www.w3.org/2000/svg' width='%zu' height='%zu' viewBox='0 0 %zu %zu' "
        "font-family='Helvetica, Arial, sans-serif' font-size='12'>\n"
        "<rect width='100%%' height='100%%' fill='white'/>\n",
        width, height, width, height);
}

void slq_svg_text(FILE *stream, double x, double y, const char *attributes, const char *text) {
    fprintf(stream, "<text x='%.1f' y='%.1f' %s>", x, y, attributes);
    slq_write_escaped(stream, text);
    fputs("</text>\n", stream);
}

const char *slq_colour_of(size_t index) {
    static const char *const colours[] = {"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                                          "#e69f00", "#56b4e9", "#000000", "#999999"};
    return colours[index % 8];
}
