#include "base/timestamp.h"

#include "base/numeric.h"
#include "base/text.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>
#include <time.h>

static const char *const NOT_A_TIME = "is not a time; write it as 2005-09-12T03:15:00Z";

/* From the first of March in the year 0. */
enum { DAYS_BEFORE_1970 = 719468 };

/* How we write times, and where each field of slq_date ends there; the last is in microseconds. */
#define LAYOUT "0000-00-00T00:00:00.000000Z"
enum { FIELDS = 7 };
static const int LAST_DIGITS[FIELDS] = {3, 6, 9, 12, 15, 18, 25};

static int64_t epoch_seconds(slq_date date) {
    /* In years that begin in March, the leap day comes last and months follow a straight line. */
    int64_t year = date.month < 3 ? date.year - 1 : date.year;
    int month = date.month + (date.month < 3 ? 9 : -3);
    int64_t days = 365 * year + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 +
                   date.day - 1 - DAYS_BEFORE_1970;
    return ((days * 24 + date.hour) * 60 + date.minute) * 60 + date.second;
}

slq_time slq_now(void) {
    return time(NULL) * SLQ_SECOND;
}

slq_time slq_midnight(slq_time time) {
    return slq_floor_div(time, SLQ_DAY) * SLQ_DAY;
}

size_t slq_search_times(const void *items, size_t count, size_t size, size_t offset,
                        slq_time time) {
    size_t first = 0;
    for (size_t end = count; first < end;) {
        size_t middle = (first + end) / 2;
        if (*(const slq_time *)((const char *)items + middle * size + offset) < time) {
            first = middle + 1;
        } else {
            end = middle;
        }
    }
    return first;
}

slq_time slq_time_from_date(slq_date date) {
    int64_t seconds = epoch_seconds(date);
    if (seconds < SLQ_TIME_MIN / SLQ_SECOND || seconds >= SLQ_TIME_MAX / SLQ_SECOND) {
        return seconds < 0 ? SLQ_TIME_MIN : SLQ_TIME_MAX;
    }
    return seconds * SLQ_SECOND + date.nanosecond;
}

/* The inverse of epoch_seconds() (Hinnant, "chrono-compatible low-level date algorithms"). */
slq_date slq_date_from_time(slq_time time) {
    enum { DAYS_IN_400_YEARS = 146097 };
    int64_t days = slq_floor_div(time, SLQ_DAY);
    int64_t of_day = time - days * SLQ_DAY;
    int era = (int)(days + DAYS_BEFORE_1970) / DAYS_IN_400_YEARS;
    int of_era = (int)(days + DAYS_BEFORE_1970) % DAYS_IN_400_YEARS;
    int year = (of_era - of_era / 1460 + of_era / 36524 - of_era / 146096) / 365;
    int of_year = of_era - (365 * year + year / 4 - year / 100);
    int month = (5 * of_year + 2) / 153;
    return (slq_date){400 * era + year + (month >= 10),    month < 10 ? month + 3 : month - 9,
                      of_year - (153 * month + 2) / 5 + 1, (int)(of_day / SLQ_HOUR),
                      (int)(of_day / SLQ_MINUTE % 60),     (int)(of_day / SLQ_SECOND % 60),
                      (int)(of_day % SLQ_SECOND)};
}

slq_time_text slq_format_time(slq_time time) {
    slq_date date = slq_date_from_time(time + 500);
    const int fields[] = {date.year,
                          date.month,
                          date.day,
                          date.hour,
                          date.minute,
                          date.second,
                          date.nanosecond / 1000};
    slq_time_text result = {LAYOUT};
    for (int i = 0; i < FIELDS; i++) {
        for (int value = fields[i], at = LAST_DIGITS[i]; value > 0; value /= 10) {
            result.text[at--] = (char)('0' + value % 10);
        }
    }
    return result;
}

static size_t count_digits(const char *text) {
    return strspn(text, "0123456789");
}

/* Each take_ function advances the cursor over what it recognises. */
static bool take_digits(const char **cursor, int most, int *value) {
    int count = 0;
    for (*value = 0; count < most && isdigit((unsigned char)**cursor); count++) {
        *value = *value * 10 + *(*cursor)++ - '0';
    }
    return count > 0;
}

static bool take_any(const char **cursor, const char *characters) {
    size_t length = strspn(*cursor, characters);
    *cursor += length;
    return length > 0;
}

/* `word` is in lower case. Its first letter is tried alone, as most calls fail there. */
static bool take_word(const char **cursor, const char *word) {
    bool found =
        tolower((unsigned char)**cursor) == *word && strncasecmp(*cursor, word, strlen(word)) == 0;
    if (found) {
        *cursor += strlen(word);
    }
    return found;
}

static bool take_month_name(const char **cursor, int *month) {
    static const char *const names[] = {"jan", "feb", "mar", "apr", "may", "jun",
                                        "jul", "aug", "sep", "oct", "nov", "dec"};
    for (int i = 0; i < 12 && isalpha((unsigned char)**cursor); i++) {
        if (take_word(cursor, names[i])) {
            take_any(cursor, "abcehilmorstuyABCEHILMORSTUY");
            *month = i + 1;
            return true;
        }
    }
    return false;
}

static int take_nanoseconds(const char **cursor) {
    int nanoseconds = 0;
    if (**cursor == '.' || **cursor == ',') {
        int place = 100000000;
        for ((*cursor)++; isdigit((unsigned char)**cursor); (*cursor)++, place /= 10) {
            nanoseconds += place * (**cursor - '0');
        }
    }
    return nanoseconds;
}

static bool take_year_first(const char **cursor, slq_date *date) {
    take_digits(cursor, 4, &date->year);
    bool separated = take_any(cursor, "-/.");
    if (separated && count_digits(*cursor) == 3) {
        int day_of_year;
        take_digits(cursor, 3, &day_of_year);
        int year = date->year;
        *date =
            slq_date_from_time(slq_time_from_date((slq_date){year, 1, day_of_year, 0, 0, 0, 0}));
        return date->year == year;
    }
    if (!take_month_name(cursor, &date->month) && !take_digits(cursor, 2, &date->month)) {
        return false;
    }
    if (take_any(cursor, "-/.") != separated) {
        return false;
    }
    return take_digits(cursor, 2, &date->day);
}

static const char *take_year_last(const char **cursor, slq_date *date) {
    bool order_known = take_month_name(cursor, &date->month);
    take_any(cursor, " .");
    if (!take_digits(cursor, 2, &date->day)) {
        return NOT_A_TIME;
    }
    if (!order_known) {
        order_known = **cursor == '.';
        take_any(cursor, "-/. ");
        if (take_month_name(cursor, &date->month)) {
            order_known = true;
        } else if (!take_digits(cursor, 2, &date->month)) {
            return NOT_A_TIME;
        }
    }
    if (!take_any(cursor, "-/., ") || count_digits(*cursor) != 4) {
        return NOT_A_TIME;
    }
    take_digits(cursor, 4, &date->year);
    if (!order_known && date->month > 12) {
        *date = (slq_date){.year = date->year, .month = date->day, .day = date->month};
    } else if (!order_known && date->day <= 12 && date->day != date->month) {
        return "could be day/month or month/day; write dates as YYYY-MM-DD";
    }
    return NULL;
}

static bool take_clock(const char **cursor, slq_date *date) {
    if (!take_any(cursor, "Tt ,_") || !take_digits(cursor, 2, &date->hour)) {
        return true;
    }
    take_word(cursor, ":");
    take_digits(cursor, 2, &date->minute);
    take_word(cursor, ":");
    if (take_digits(cursor, 2, &date->second)) {
        date->nanosecond = take_nanoseconds(cursor);
    }
    take_any(cursor, " ");
    bool afternoon = take_word(cursor, "pm");
    if (afternoon || take_word(cursor, "am")) {
        if (date->hour > 12) {
            return false;
        }
        date->hour = date->hour % 12 + (afternoon ? 12 : 0);
    }
    bool midnight = date->hour == 24 && !date->minute && !date->second && !date->nanosecond;
    return (date->hour < 24 || midnight) && date->minute < 60 && date->second <= 60;
}

static bool take_utc_name(const char **cursor) {
    return take_word(cursor, "z") || take_word(cursor, "utc") || take_word(cursor, "gmt");
}

/* 0 if there is none. */
static int take_sign(const char **cursor) {
    if (take_word(cursor, "+")) {
        return 1;
    }
    return take_word(cursor, "-") ? -1 : 0;
}

static bool take_zone(const char **cursor, slq_date *date) {
    take_any(cursor, " ");
    take_utc_name(cursor);
    int sign = take_sign(cursor);
    if (sign == 0) {
        return true;
    }
    int hours = 0;
    int minutes = 0;
    if (!take_digits(cursor, 2, &hours)) {
        return false;
    }
    take_word(cursor, ":");
    take_digits(cursor, 2, &minutes);
    date->minute -= sign * (60 * hours + minutes);
    return hours <= 14 && minutes < 60;
}

static bool day_exists(slq_date date) {
    slq_date today = {.year = date.year, .month = date.month, .day = date.day};
    slq_date next_month = {.year = date.year, .month = date.month + 1, .day = 1};
    return date.month >= 1 && date.month <= 12 && date.day >= 1 &&
           epoch_seconds(today) < epoch_seconds(next_month);
}

/* Nine or ten digits only (1973 on): shorter numbers are dates, years or spreadsheet serials.
 */
static bool parse_epoch_seconds(const char *text, slq_time *time) {
    double value;
    if (slq_ends_with(text, "e+09") && slq_parse_number(text, &value) && value >= 1e9 &&
        value < slq_seconds(SLQ_TIME_MAX)) {
        /* As NumPy writes them. */
        *time = llround(value * 1e6) * 1000;
        return true;
    }
    size_t digits = count_digits(text);
    if (digits != 9 && digits != 10) {
        return false;
    }
    int64_t seconds = 0;
    for (size_t i = 0; i < digits; i++) {
        seconds = seconds * 10 + *text++ - '0';
    }
    if (seconds >= SLQ_TIME_MAX / SLQ_SECOND) {
        return false;
    }
    *time = seconds * SLQ_SECOND + take_nanoseconds(&text);
    return !*text;
}

/* A run reads millions of the times that it wrote. False for any other, and any that is wrong. */
static bool parse_own_layout(const char *text, slq_time *time) {
    int fields[FIELDS];
    int at = 0;
    for (int i = 0; i < FIELDS; i++, at++) {
        int value = 0;
        for (; at <= LAST_DIGITS[i]; at++) {
            if (text[at] < '0' || text[at] > '9') {
                return false;
            }
            value = 10 * value + (text[at] - '0');
        }
        if (text[at] != LAYOUT[at]) {
            return false;
        }
        fields[i] = value;
    }
    slq_date date = {fields[0], fields[1], fields[2],       fields[3],
                     fields[4], fields[5], 1000 * fields[6]};
    if (text[at] || date.hour > 23 || date.minute > 59 || date.second > 59 || !day_exists(date)) {
        return false;
    }
    *time = slq_time_from_date(date);
    return true;
}

const char *slq_parse_time(const char *text, slq_time *time) {
    if (parse_own_layout(text, time) || parse_epoch_seconds(text, time)) {
        return NULL;
    }
    slq_date date = {0};
    size_t digits = count_digits(text);
    if (digits == 4 || digits == 8 || digits == 14) {
        if (!take_year_first(&text, &date)) {
            return NOT_A_TIME;
        }
    } else {
        const char *problem = take_year_last(&text, &date);
        if (problem) {
            return problem;
        }
    }
    if (digits == 14) {
        take_digits(&text, 2, &date.hour);
        take_digits(&text, 2, &date.minute);
        take_digits(&text, 2, &date.second);
        date.nanosecond = take_nanoseconds(&text);
    }
    if (!take_clock(&text, &date) || !take_zone(&text, &date) || *text) {
        return NOT_A_TIME;
    }
    if (!day_exists(date)) {
        return "is not a day of the calendar";
    }
    *time = slq_time_from_date(date);
    return NULL;
}
