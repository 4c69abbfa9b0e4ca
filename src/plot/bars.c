#include "plot/bars.h"

#include "base/files.h"
#include "plot/svg.h"

enum { LEFT = 270, TOP = 56, LONGEST = 380, ROW = 20 };

bool slq_write_bars(slq_context *ctx, const char *path, const slq_bar_chart *chart) {
    slq_output output;
    if (!slq_output_open(ctx, &output, path)) {
        return false;
    }
    FILE *stream = output.stream;
    slq_begin_svg(stream, LEFT + LONGEST + 70, TOP + ROW * (chart->count + 1));
    slq_svg_text(stream, LEFT, 22, "font-weight='bold' font-size='14'", chart->title);
    for (int sort = 0; sort < 2; sort++) {
        fprintf(stream, "<path d='M%d 38h14' stroke='%s' stroke-width='10'/>\n", LEFT + 190 * sort,
                slq_colour_of(sort));
        slq_svg_text(stream, LEFT + 190 * sort + 20, 42, "", chart->sorts[sort]);
    }
    for (size_t i = 0; i < chart->count; i++) {
        const slq_bar *bar = &chart->bars[i];
        double y = TOP + ROW * ((double)i + 0.5);
        double length = bar->length > 0 ? LONGEST * bar->length / chart->bars->length : 0;
        char value[32];
        snprintf(value, sizeof value, "%.3g", bar->length);
        fprintf(stream, "<path d='M%d %.0fh%.1f' stroke='%s' stroke-width='14'/>\n", LEFT, y,
                length, slq_colour_of(bar->second_sort));
        slq_svg_text(stream, LEFT - 6, y + 4, "text-anchor='end'", bar->name);
        slq_svg_text(stream, LEFT + length + 6, y + 4, "", value);
    }
    fputs("</svg>\n", stream);
    return slq_output_close(ctx, &output);
}
