/* Written by bench/calibrate_reliability.py, for reliability.c alone. */
/* clang-format off */

static const input_scaling SCALINGS[SLQ_EVIDENCE_COUNT] = {
    {  6.575,  -0.363,   3.831,   1.595,   0.978}, /* score */
    {  8.136,  -3.599,   0.127,  -1.519,   0.826}, /* chance_log_odds */
    {  3.129,  -0.599,   1.611,   0.971,   0.478}, /* neighbour_gain */
    {  0.310,  -4.067,   5.310,   1.519,   2.159}, /* p_sharpness */
    {  2.267,  -3.351,   3.141,   0.326,   1.684}, /* s_sharpness */
    {  5.000,   0.390,   1.818,   1.100,   0.297}, /* n_s */
    {  0.167,   0.000,   3.582,   1.466,   0.866}, /* stray_picks */
    {  0.100,   0.000,   2.998,   0.439,   0.960}, /* overlap */
    { 82.122,   0.248,   2.387,   1.308,   0.537}, /* events_per_hour */
    {  0.211,   0.170,   1.896,   1.051,   0.317}, /* pick_error_s */
    {  1.231,   0.236,   4.154,   1.486,   0.791}, /* formal_horizontal_error_km */
    {  0.457,   0.172,   4.201,   1.244,   0.579}, /* formal_time_error_s */
    {  0.956,   0.196,   4.783,   1.498,   0.736}, /* model_shift_km */
    {110.349,   0.472,   1.882,   1.224,   0.405}, /* gap_deg */
    {  0.959,  -2.122,   3.013,   1.267,   0.992}, /* onset_db */
    {  0.949,  -2.774,   3.016,   1.170,   1.113}, /* decay_db */
    {  0.381,  -3.256,   3.091,  -0.331,   1.584}, /* polarisation_db */
    {  0.100,  -1.121,   2.740,   1.070,   0.744}, /* agreement */
    {  1.704,   0.231,   2.354,   1.172,   0.406}, /* amplitude_misfit_db */
    {  2.174,  -0.912,   2.035,   1.218,   0.536}, /* neighbours_prominence_db */
    {  0.100,   0.000,   2.706,   1.524,   0.728}, /* neighbours_agreement */
};

static const predictions FROM_WAVEFORMS[SLQ_EVIDENCE_COUNT + 1] = {
    {  0.378,   0.074,  -0.157}, /* score */
    { -0.316,   0.000,   0.000}, /* chance_log_odds */
    {  0.494,   0.509,  -0.102}, /* neighbour_gain */
    {  0.081,   0.189,   0.011}, /* p_sharpness */
    {  0.341,   0.073,  -0.014}, /* s_sharpness */
    {  0.000,   0.375,   0.026}, /* n_s */
    {  0.000,   0.000,   0.050}, /* stray_picks */
    { -0.006,   0.000,   0.000}, /* overlap */
    {  0.648,   0.008,   0.148}, /* events_per_hour */
    {  0.000,  -0.241,   0.100}, /* pick_error_s */
    { -0.897,  -0.447,  -0.068}, /* formal_horizontal_error_km */
    {  0.000,   0.000,  -0.091}, /* formal_time_error_s */
    {  0.000,  -0.013,   0.010}, /* model_shift_km */
    { -0.436,  -0.663,   0.092}, /* gap_deg */
    {  0.000,   0.000,   0.000}, /* onset_db */
    {  0.000,   0.000,  -0.016}, /* decay_db */
    {  0.000,   0.000,   0.000}, /* polarisation_db */
    {  0.424,   0.127,  -0.069}, /* agreement */
    { -0.492,   0.000,   0.012}, /* amplitude_misfit_db */
    {  0.280,   0.000,   0.000}, /* neighbours_prominence_db */
    {  0.311,   0.064,  -0.059}, /* neighbours_agreement */
    {  4.359,   3.848,   0.342}, /* constant */
};

static const predictions FROM_PICKS[SLQ_EVIDENCE_COUNT + 1] = {
    {  0.000,   0.081,  -0.136}, /* score */
    { -0.655,   0.000,   0.000}, /* chance_log_odds */
    {  0.512,   0.504,  -0.053}, /* neighbour_gain */
    {  0.192,   0.205,  -0.016}, /* p_sharpness */
    {  0.440,   0.084,  -0.063}, /* s_sharpness */
    {  0.000,   0.410,   0.049}, /* n_s */
    {  0.000,   0.000,   0.066}, /* stray_picks */
    {  0.000,   0.000,   0.000}, /* overlap */
    {  0.000,   0.000,   0.000}, /* events_per_hour */
    {  0.000,  -0.265,   0.063}, /* pick_error_s */
    { -1.058,  -0.490,  -0.012}, /* formal_horizontal_error_km */
    {  0.000,   0.000,  -0.088}, /* formal_time_error_s */
    {  0.000,   0.000,  -0.005}, /* model_shift_km */
    {  0.000,  -0.665,   0.109}, /* gap_deg */
    {  0.000,   0.000,   0.000}, /* onset_db */
    {  0.000,   0.000,   0.000}, /* decay_db */
    {  0.000,   0.000,   0.000}, /* polarisation_db */
    {  0.000,   0.000,   0.000}, /* agreement */
    {  0.000,   0.000,   0.000}, /* amplitude_misfit_db */
    {  0.000,   0.000,   0.000}, /* neighbours_prominence_db */
    {  0.000,   0.000,   0.000}, /* neighbours_agreement */
    {  3.111,   3.863,   0.330}, /* constant */
};
