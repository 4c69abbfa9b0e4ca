#include "earth/fast_marching.h"

#include "base/memory.h"

#include <string.h>

/* Two unreachable nodes round the grid spare every test for its edges. */
enum { BORDER = 2, UNSEEN = -1, DONE = -2, OUTSIDE = -3 };

typedef struct {
    float time;  /* infinite until the node is done */
    float ratio; /* time over distance */
    float slowness;
    int slot; /* in the heap, or one of the states above */
} node;

typedef struct {
    float time;
    int node;
} entry;

typedef struct {
    node *nodes;
    entry *heap;
    int waiting;
    int counts[SLQ_AXES], strides[SLQ_AXES];
    float spacing[SLQ_AXES], per_km[SLQ_AXES];
    float source[SLQ_AXES]; /* in nodes */
} march;

static void put(march *m, int slot, entry item) {
    m->heap[slot] = item;
    m->nodes[item.node].slot = slot;
}

static void rise(march *m, int slot, entry item) {
    for (; slot > 0 && item.time < m->heap[(slot - 1) / 2].time; slot = (slot - 1) / 2) {
        put(m, slot, m->heap[(slot - 1) / 2]);
    }
    put(m, slot, item);
}

/* The hole sinks to a leaf without comparing the last entry, which belongs near there anyway. */
static entry take_earliest(march *m) {
    entry earliest = m->heap[0];
    entry last = m->heap[--m->waiting];
    int slot = 0;
    for (int child = 1; child < m->waiting; slot = child, child = 2 * child + 1) {
        child += child + 1 < m->waiting && m->heap[child + 1].time < m->heap[child].time;
        put(m, slot, m->heap[child]);
    }
    rise(m, slot, last);
    return earliest;
}

static void offer(march *m, int index, float ratio, float distance) {
    node *n = &m->nodes[index];
    entry item = {ratio * distance, index};
    if (n->slot == UNSEEN || item.time < m->heap[n->slot].time) {
        n->ratio = ratio;
        rise(m, n->slot == UNSEEN ? m->waiting++ : n->slot, item);
    }
}

/* Along each axis the time's upwind derivative is a ratio - b. Solves for the sum of their squares
 * to be the slowness squared, leaving out axes that turn out not to be upwind. */
static float solve_ratio(const float a[SLQ_AXES], const float b[SLQ_AXES], float level,
                         float slowness) {
    float used[SLQ_AXES] = {1, 1, 1};
    float ratio = slowness;
    for (int attempt = 0; attempt < SLQ_AXES; attempt++) {
        /* About the first guess, since single precision would lose the discriminant. */
        float square = level;
        float linear = level * ratio;
        float constant = level * ratio * ratio - slowness * slowness;
        for (int axis = 0; axis < SLQ_AXES; axis++) {
            float slope = used[axis] * (a[axis] * ratio - b[axis]);
            square += used[axis] * a[axis] * a[axis];
            linear += a[axis] * slope;
            constant += slope * slope;
        }
        double discriminant = (double)linear * linear - (double)square * constant;
        float solution =
            ratio + ((float)sqrt(discriminant > 0 ? discriminant : 0) - linear) / square;
        int worst = -1;
        float least = 0;
        for (int axis = 0; axis < SLQ_AXES; axis++) {
            float slope = used[axis] * (a[axis] * solution - b[axis]);
            worst = slope < least ? axis : worst;
            least = slope < least ? slope : least;
        }
        ratio = solution;
        if (worst < 0) {
            break;
        }
        used[worst] = 0;
    }
    return ratio;
}

static void update(march *m, int index, const float offsets[SLQ_AXES]) {
    const node *here = &m->nodes[index];
    float distance =
        sqrtf(offsets[0] * offsets[0] + offsets[1] * offsets[1] + offsets[2] * offsets[2]);
    float inverse = 1 / distance;
    float a[SLQ_AXES] = {0};
    float b[SLQ_AXES] = {0};
    float level = 0;
    for (int axis = 0; axis < SLQ_AXES; axis++) {
        ptrdiff_t step = here[-m->strides[axis]].time < here[m->strides[axis]].time
                             ? -m->strides[axis]
                             : m->strides[axis];
        float cosine = offsets[axis] * inverse;
        if (isinf(here[step].time)) {
            /* Beside a source between nodes, the wave has a slope that no neighbour shows. */
            level += fabsf(offsets[axis]) <= m->spacing[axis] / 2 ? cosine * cosine : 0;
            continue;
        }
        float scale = distance * m->per_km[axis];
        bool second_order = here[2 * step].time <= here[step].time;
        a[axis] = (step < 0 ? cosine : -cosine) + (second_order ? 1.5F : 1) * scale;
        b[axis] = scale * (second_order ? 2 * here[step].ratio - 0.5F * here[2 * step].ratio
                                        : here[step].ratio);
    }
    offer(m, index, solve_ratio(a, b, level, here->slowness), distance);
}

static void offsets_of(const march *m, int index, float offsets[SLQ_AXES]) {
    for (int axis = 0; axis < SLQ_AXES; axis++) {
        int place = index / m->strides[axis];
        index -= place * m->strides[axis];
        offsets[axis] = ((float)place - m->source[axis]) * m->spacing[axis];
    }
}

static void update_neighbours(march *m, int index) {
    float offsets[SLQ_AXES];
    offsets_of(m, index, offsets);
    for (int i = 0; i < 2 * SLQ_AXES; i++) {
        int axis = i / 2;
        int side = i % 2 ? 1 : -1;
        if (m->nodes[index + side * m->strides[axis]].slot >= UNSEEN) {
            float moved[SLQ_AXES] = {offsets[0], offsets[1], offsets[2]};
            moved[axis] += (float)side * m->spacing[axis];
            update(m, index + side * m->strides[axis], moved);
        }
    }
}

/* The corners of the source's cell get straight rays. */
static void start_at_source(march *m, float source_slowness) {
    int corners[8] = {0};
    for (int i = 0; i < 8; i++) {
        for (int axis = 0; axis < SLQ_AXES; axis++) {
            int place = (int)m->source[axis] + (i >> axis & 1);
            corners[i] += SLQ_CLAMP(place, BORDER, m->counts[axis] - BORDER - 1) * m->strides[axis];
        }
        float offsets[SLQ_AXES];
        offsets_of(m, corners[i], offsets);
        node *corner = &m->nodes[corners[i]];
        corner->ratio = (corner->slowness + source_slowness) / 2;
        corner->time = corner->ratio * hypotf(hypotf(offsets[0], offsets[1]), offsets[2]);
        corner->slot = DONE;
    }
    for (int i = 0; i < 8; i++) {
        update_neighbours(m, corners[i]);
    }
}

/* Where a column of the grid starts among the bordered nodes. */
static node *column_of(const march *m, const slq_lattice *lattice, int column) {
    return m->nodes + (ptrdiff_t)(column / lattice->counts[SLQ_Y] + BORDER) * m->strides[SLQ_X] +
           (ptrdiff_t)(column % lattice->counts[SLQ_Y] + BORDER) * m->strides[SLQ_Y] + BORDER;
}

bool slq_march(slq_context *ctx, const float *slowness, const slq_grid *grid) {
    const slq_lattice *lattice = &grid->lattice;
    march m = {0};
    size_t total = 1;
    for (int axis = SLQ_Z; axis >= SLQ_X; axis--) {
        m.counts[axis] = lattice->counts[axis] + 2 * BORDER;
        m.strides[axis] = (int)total;
        m.spacing[axis] = (float)lattice->spacing[axis];
        m.per_km[axis] = 1 / m.spacing[axis];
        m.source[axis] =
            (float)((grid->source.at[axis] - lattice->origin.at[axis]) / lattice->spacing[axis] +
                    BORDER);
        total *= (size_t)m.counts[axis];
    }
    m.nodes = slq_alloc(ctx, total, sizeof *m.nodes);
    m.heap = slq_alloc(ctx, total, sizeof *m.heap);
    if (m.nodes && m.heap) {
        size_t depths = (size_t)lattice->counts[SLQ_Z];
        int columns = lattice->counts[SLQ_X] * lattice->counts[SLQ_Y];
        for (size_t i = 0; i < total; i++) {
            m.nodes[i] = (node){INFINITY, 0, 0, OUTSIDE};
        }
        for (int column = 0; column < columns; column++) {
            node *nodes = column_of(&m, lattice, column);
            for (size_t z = 0; z < depths; z++) {
                nodes[z] = (node){INFINITY, 0, slowness[column * depths + z], UNSEEN};
            }
        }
        slq_grid medium = {.lattice = *lattice, .values = (float *)slowness};
        start_at_source(&m, (float)slq_grid_value(&medium, grid->source, NULL));
        while (m.waiting > 0) {
            entry earliest = take_earliest(&m);
            m.nodes[earliest.node].time = earliest.time;
            m.nodes[earliest.node].slot = DONE;
            update_neighbours(&m, earliest.node);
        }
        for (int column = 0; column < columns; column++) {
            const node *nodes = column_of(&m, lattice, column);
            for (size_t z = 0; z < depths; z++) {
                grid->values[column * depths + z] = nodes[z].time;
            }
        }
    }
    free(m.nodes);
    free(m.heap);
    return !slq_failed(ctx);
}
