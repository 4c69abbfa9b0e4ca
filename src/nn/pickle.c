#include "nn/pickle.h"

#include "base/memory.h"

#include <string.h>

/* The opcodes that torch.save() uses for a state_dict, named as in Python's pickletools. */
enum {
    MARK = '(',
    EMPTY_TUPLE = ')',
    STOP = '.',
    BINFLOAT = 'G',
    BININT = 'J',
    BININT1 = 'K',
    BININT2 = 'M',
    NONE = 'N',
    BINPERSID = 'Q',
    REDUCE = 'R',
    BINUNICODE = 'X',
    EMPTY_LIST = ']',
    APPEND = 'a',
    BUILD = 'b',
    GLOBAL = 'c',
    APPENDS = 'e',
    BINGET = 'h',
    LONG_BINGET = 'j',
    BINPUT = 'q',
    LONG_BINPUT = 'r',
    SETITEM = 's',
    TUPLE = 't',
    SETITEMS = 'u',
    EMPTY_DICT = '}',
    PROTO = 0x80,
    TUPLE1 = 0x85,
    TUPLE2 = 0x86,
    TUPLE3 = 0x87,
    NEWTRUE = 0x88,
    NEWFALSE = 0x89,
    LONG1 = 0x8a
};

typedef struct {
    size_t *items;
    size_t count, capacity;
} number_list;

typedef struct {
    slq_context *ctx;
    slq_pickle *pickle;
    const uint8_t *next, *end;
    number_list stack, marks, memo;
} machine;

static bool append(machine *m, number_list *list, size_t number) {
    if (!SLQ_RESERVE(m->ctx, list->items, list->capacity, list->count + 1)) {
        return false;
    }
    list->items[list->count++] = number;
    return true;
}

static bool skip(machine *m, uint64_t count) {
    bool enough = count <= (uint64_t)(m->end - m->next);
    m->next += enough ? count : 0;
    return enough;
}

static bool read_unsigned(machine *m, size_t size, uint64_t *value) {
    *value = 0;
    if (size > sizeof *value || !skip(m, size)) {
        return false;
    }
    memcpy(value, m->next - size, size);
    return true;
}

/* Moves the top `count` of the stack into the items of value `number`. */
static bool move_items(machine *m, size_t number, size_t count) {
    slq_pickle_value *value = &m->pickle->values[number];
    if (count > m->stack.count) {
        return false;
    }
    m->stack.count -= count;
    for (size_t i = 0; i < count; i++) {
        if (!SLQ_RESERVE(m->ctx, value->items, value->capacity, value->count + 1)) {
            return false;
        }
        value->items[value->count++] = m->stack.items[m->stack.count + i];
    }
    return true;
}

static bool push(machine *m, slq_pickle_value value, size_t item_count) {
    slq_pickle *pickle = m->pickle;
    if (!SLQ_RESERVE(m->ctx, pickle->values, pickle->capacity, pickle->count + 1)) {
        return false;
    }
    pickle->values[pickle->count++] = value;
    return move_items(m, pickle->count - 1, item_count) && append(m, &m->stack, pickle->count - 1);
}

static bool push_kind(machine *m, slq_pickle_kind kind, size_t item_count) {
    return push(m, (slq_pickle_value){.kind = kind}, item_count);
}

static bool push_integer(machine *m, size_t size, bool is_signed) {
    uint64_t bits;
    if (!read_unsigned(m, size, &bits)) {
        return false;
    }
    if (is_signed && size > 0 && size < sizeof bits && bits >> (8 * size - 1)) {
        bits |= UINT64_MAX << 8 * size;
    }
    return push(m, (slq_pickle_value){.kind = SLQ_PICKLE_INTEGER, .integer = (int64_t)bits}, 0);
}

static bool push_text(machine *m, slq_pickle_kind kind, uint64_t length) {
    slq_pickle_value value = {.kind = kind, .text = (const char *)m->next, .length = length};
    return skip(m, length) && push(m, value, 0);
}

static bool push_name(machine *m) {
    const uint8_t *end = memchr(m->next, '\n', (size_t)(m->end - m->next));
    end = end ? memchr(end + 1, '\n', (size_t)(m->end - end - 1)) : NULL;
    return end && push_text(m, SLQ_PICKLE_NAME, (uint64_t)(end - m->next)) && skip(m, 1);
}

/* More than the stack holds if there is no valid mark, which the caller then refuses. */
static size_t count_since_mark(machine *m) {
    return m->marks.count ? m->stack.count - m->marks.items[--m->marks.count] : SIZE_MAX;
}

static bool extend_top(machine *m, size_t count) {
    return count < m->stack.count &&
           move_items(m, m->stack.items[m->stack.count - count - 1], count);
}

/* Python numbers what it remembers in order. */
static bool remember(machine *m, size_t size) {
    uint64_t index;
    return read_unsigned(m, size, &index) && index == m->memo.count && m->stack.count > 0 &&
           append(m, &m->memo, m->stack.items[m->stack.count - 1]);
}

static bool recall(machine *m, size_t size) {
    uint64_t index;
    return read_unsigned(m, size, &index) && index < m->memo.count &&
           append(m, &m->stack, m->memo.items[index]);
}

static bool step(machine *m, int opcode) {
    uint64_t size;
    switch (opcode) {
    case PROTO:
        return skip(m, 1);
    case MARK:
        return append(m, &m->marks, m->stack.count);
    case BINFLOAT:
    case NONE:
    case NEWTRUE:
    case NEWFALSE:
        return skip(m, opcode == BINFLOAT ? 8 : 0) && push_kind(m, SLQ_PICKLE_OTHER, 0);
    case BININT1:
    case BININT2:
        return push_integer(m, opcode == BININT1 ? 1 : 2, false);
    case BININT:
        return push_integer(m, 4, true);
    case LONG1:
        return read_unsigned(m, 1, &size) && push_integer(m, size, true);
    case BINUNICODE:
        return read_unsigned(m, 4, &size) && push_text(m, SLQ_PICKLE_TEXT, size);
    case GLOBAL:
        return push_name(m);
    case EMPTY_TUPLE:
    case EMPTY_LIST:
    case EMPTY_DICT:
        return push_kind(m, SLQ_PICKLE_SEQUENCE, 0);
    case TUPLE1:
    case TUPLE2:
    case TUPLE3:
        return push_kind(m, SLQ_PICKLE_SEQUENCE, (size_t)opcode - TUPLE1 + 1);
    case TUPLE:
        return push_kind(m, SLQ_PICKLE_SEQUENCE, count_since_mark(m));
    case REDUCE:
        return push_kind(m, SLQ_PICKLE_CALL, 2);
    case BINPERSID:
        return push_kind(m, SLQ_PICKLE_PERSISTENT, 1);
    case APPEND:
    case SETITEM:
        return extend_top(m, opcode == APPEND ? 1 : 2);
    case APPENDS:
    case SETITEMS:
        return extend_top(m, count_since_mark(m));
    case BUILD: /* drops the attributes that would be set */
        return m->stack.count > 1 && m->stack.count--;
    case BINPUT:
    case LONG_BINPUT:
        return remember(m, opcode == BINPUT ? 1 : 4);
    case BINGET:
    case LONG_BINGET:
        return recall(m, opcode == BINGET ? 1 : 4);
    default:
        return false;
    }
}

bool slq_parse_pickle(slq_context *ctx, const uint8_t *bytes, size_t size, slq_pickle *pickle) {
    *pickle = (slq_pickle){0};
    machine m = {.ctx = ctx, .pickle = pickle, .next = bytes, .end = bytes + size};
    const uint8_t *opcode = bytes;
    while (opcode < m.end && *opcode != STOP && skip(&m, 1) && step(&m, *opcode)) {
        opcode = m.next;
    }
    bool whole = opcode < m.end && *opcode == STOP && m.stack.count == 1;
    pickle->root = whole ? m.stack.items[0] : 0;
    free(m.stack.items);
    free(m.marks.items);
    free(m.memo.items);
    return whole || slq_fail(ctx,
                             "its pickle is damaged at byte %td, or holds more than tensors; save "
                             "the model's state_dict()",
                             opcode - bytes);
}

void slq_pickle_free(slq_pickle *pickle) {
    for (size_t i = 0; i < pickle->count; i++) {
        free(pickle->values[i].items);
    }
    free(pickle->values);
}

const slq_pickle_value *slq_pickle_item(const slq_pickle *pickle, const slq_pickle_value *value,
                                        size_t index) {
    static const slq_pickle_value nothing = {.kind = SLQ_PICKLE_OTHER};
    return index < value->count ? &pickle->values[value->items[index]] : &nothing;
}

bool slq_pickle_text_is(const slq_pickle_value *value, const char *text) {
    return value->text && value->length == strlen(text) &&
           memcmp(value->text, text, value->length) == 0;
}
