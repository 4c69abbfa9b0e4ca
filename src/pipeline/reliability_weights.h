/* Written by bench/calibrate_reliability.py, for reliability.c alone. */
/* clang-format off */

static const input_scaling SCALINGS[SLQ_EVIDENCE_COUNT] = {
    {  6.864,  -0.346,   3.706,   1.570,   0.948}, /* score */
    {  8.373,  -3.505,   0.133,  -1.504,   0.811}, /* chance_log_odds */
    {  3.348,  -0.563,   1.539,   0.970,   0.437}, /* neighbour_gain */
    {  0.197,  -4.357,   5.774,   1.566,   2.355}, /* p_sharpness */
    {  2.250,  -3.369,   3.207,   0.323,   1.692}, /* s_sharpness */
    {  5.000,   0.390,   1.818,   1.109,   0.303}, /* n_s */
    {  0.154,   0.000,   3.576,   1.482,   0.889}, /* stray_picks */
    {  0.100,   0.000,   2.998,   0.442,   0.956}, /* overlap */
    { 90.413,   0.241,   2.323,   1.270,   0.499}, /* events_per_hour */
    {  0.218,   0.160,   1.814,   1.054,   0.316}, /* pick_error_s */
    {  1.149,   0.233,   4.152,   1.470,   0.770}, /* formal_horizontal_error_km */
    {  0.414,   0.178,   3.744,   1.249,   0.560}, /* formal_time_error_s */
    {  0.740,   0.233,   4.811,   1.473,   0.747}, /* model_shift_km */
    {107.056,   0.479,   1.912,   1.218,   0.405}, /* gap_deg */
    {  1.019,  -1.961,   2.970,   1.271,   0.912}, /* onset_db */
    {  0.959,  -2.731,   3.011,   1.175,   1.074}, /* decay_db */
    {  0.380,  -3.175,   2.991,  -0.458,   1.568}, /* polarisation_db */
    {  0.100,  -1.059,   2.706,   1.124,   0.706}, /* agreement */
    {  1.704,   0.219,   2.402,   1.172,   0.409}, /* amplitude_misfit_db */
    {  2.391,  -0.811,   1.985,   1.168,   0.471}, /* neighbours_prominence_db */
    {  0.130,   0.023,   2.469,   1.384,   0.603}, /* neighbours_agreement */
    {  2.677,   0.591,   2.479,   1.115,   0.341}, /* smoothness */
    {  3.032,   0.743,   2.022,   1.044,   0.249}, /* nearby_smoothness */
    {  0.318,  -4.384,   5.093,   0.256,   1.894}, /* long_period_rise_db */
    {  0.627,  -1.945,   2.462,   1.151,   0.971}, /* plane_wave_misfit */
};

static const predictions FROM_WAVEFORMS[INPUT_COUNT] = {
    {  0.000,   0.655,   0.178,  -0.122}, /* score, low */
    { -0.573,  -0.226,   0.000,   0.000}, /* chance_log_odds, low */
    {  0.331,   0.687,   0.560,  -0.099}, /* neighbour_gain, low */
    {  0.000,   0.068,   0.030,   0.041}, /* p_sharpness, low */
    {  0.000,   0.078,   0.115,   0.000}, /* s_sharpness, low */
    { -1.018,   0.000,   0.326,   0.010}, /* n_s, low */
    {  0.000,   0.000,   0.000,   0.000}, /* stray_picks, low */
    {  0.000,  -0.076,   0.000,   0.000}, /* overlap, low */
    {  0.543,   0.124,   0.144,   0.099}, /* events_per_hour, low */
    {  0.000,   0.000,  -0.288,   0.278}, /* pick_error_s, low */
    { -0.492,  -0.333,  -0.379,  -0.131}, /* formal_horizontal_error_km, low */
    {  0.000,  -0.226,  -0.230,  -0.150}, /* formal_time_error_s, low */
    {  0.000,   0.000,  -0.063,   0.070}, /* model_shift_km, low */
    { -0.246,  -0.229,  -0.226,   0.000}, /* gap_deg, low */
    {  0.000,   0.000,   0.000,  -0.005}, /* onset_db, low */
    {  0.000,   0.000,   0.000,  -0.003}, /* decay_db, low */
    {  0.159,   0.000,   0.000,   0.000}, /* polarisation_db, low */
    {  0.496,   0.219,   0.070,  -0.097}, /* agreement, low */
    { -0.187,  -0.424,   0.000,   0.000}, /* amplitude_misfit_db, low */
    {  0.000,   0.000,   0.000,   0.000}, /* neighbours_prominence_db, low */
    {  0.187,   0.000,   0.000,  -0.005}, /* neighbours_agreement, low */
    { -1.202,   0.000,   0.000,   0.000}, /* smoothness, low */
    { -0.623,   0.000,   0.000,   0.000}, /* nearby_smoothness, low */
    {  0.000,   0.000,   0.000,   0.000}, /* long_period_rise_db, low */
    {  0.180,   0.029,   0.281,   0.000}, /* plane_wave_misfit, low */
    {  0.000,   0.230,   0.000,  -0.087}, /* score, high */
    { -1.168,  -0.641,   0.000,   0.000}, /* chance_log_odds, high */
    {  0.097,   0.173,   0.000,  -0.318}, /* neighbour_gain, high */
    {  0.000,   0.181,   0.315,  -0.152}, /* p_sharpness, high */
    {  1.116,   0.325,   0.111,  -0.178}, /* s_sharpness, high */
    { -0.326,   0.074,   0.000,   0.075}, /* n_s, high */
    {  0.000,   0.000,   0.000,   0.057}, /* stray_picks, high */
    {  0.000,   0.000,   0.000,   0.000}, /* overlap, high */
    {  1.089,   0.102,   0.174,   0.065}, /* events_per_hour, high */
    {  0.000,   0.000,  -0.353,   0.079}, /* pick_error_s, high */
    { -0.419,  -0.076,  -0.256,  -0.111}, /* formal_horizontal_error_km, high */
    {  0.000,  -0.123,  -0.203,  -0.119}, /* formal_time_error_s, high */
    {  0.000,   0.000,  -0.155,   0.074}, /* model_shift_km, high */
    { -0.235,  -0.125,  -0.345,   0.170}, /* gap_deg, high */
    {  0.000,   0.000,   0.000,   0.000}, /* onset_db, high */
    {  0.000,   0.000,   0.000,   0.000}, /* decay_db, high */
    {  0.000,   0.000,   0.000,   0.000}, /* polarisation_db, high */
    {  0.520,   0.299,   0.004,  -0.013}, /* agreement, high */
    { -0.106,  -0.092,   0.000,   0.028}, /* amplitude_misfit_db, high */
    {  0.000,   0.334,   0.000,   0.000}, /* neighbours_prominence_db, high */
    {  0.660,   0.340,   0.299,   0.000}, /* neighbours_agreement, high */
    { -0.644,   0.000,   0.000,   0.000}, /* smoothness, high */
    { -0.911,   0.000,   0.000,   0.000}, /* nearby_smoothness, high */
    { -1.083,   0.000,   0.000,   0.000}, /* long_period_rise_db, high */
    {  0.004,   0.063,   0.547,   0.000}, /* plane_wave_misfit, high */
    {  5.371,   5.383,   3.901,   0.509}, /* constant */
};

static const correction CORRECTIONS[] = {
    { -4.000,  -0.303,  -0.299}, /* false rate 0.0180 */
    { -2.000,   0.232,  -0.153}, /* false rate 0.1192 */
    { -0.700,   0.058,  -0.211}, /* false rate 0.3318 */
    {  0.700,   0.403,   1.377}, /* false rate 0.6682 */
    {  2.000,  -0.196,   0.892}, /* false rate 0.8808 */
    {  6.000,  -0.274,   0.297}, /* false rate 0.9975 */
};

static const predictions FROM_PICKS[INPUT_COUNT] = {
    {  0.000,   0.000,   0.180,  -0.131}, /* score, low */
    { -1.120,  -0.459,   0.000,   0.000}, /* chance_log_odds, low */
    {  0.261,   0.523,   0.573,  -0.066}, /* neighbour_gain, low */
    {  0.000,   0.152,   0.017,   0.033}, /* p_sharpness, low */
    {  0.000,   0.873,   0.039,  -0.020}, /* s_sharpness, low */
    { -1.227,   0.000,   0.453,   0.033}, /* n_s, low */
    {  0.000,   0.000,   0.000,   0.005}, /* stray_picks, low */
    {  0.000,  -0.231,   0.000,   0.000}, /* overlap, low */
    {  0.000,   0.000,   0.000,   0.000}, /* events_per_hour, low */
    {  0.000,   0.000,  -0.316,   0.259}, /* pick_error_s, low */
    { -0.565,  -0.559,  -0.358,  -0.125}, /* formal_horizontal_error_km, low */
    {  0.000,  -0.865,  -0.209,  -0.171}, /* formal_time_error_s, low */
    {  0.000,   0.000,  -0.047,   0.114}, /* model_shift_km, low */
    {  0.000,   0.000,  -0.249,   0.000}, /* gap_deg, low */
    {  0.000,   0.000,   0.000,   0.000}, /* onset_db, low */
    {  0.000,   0.000,   0.000,   0.000}, /* decay_db, low */
    {  0.000,   0.000,   0.000,   0.000}, /* polarisation_db, low */
    {  0.000,   0.000,   0.000,   0.000}, /* agreement, low */
    {  0.000,   0.000,   0.000,   0.000}, /* amplitude_misfit_db, low */
    {  0.000,   0.000,   0.000,   0.000}, /* neighbours_prominence_db, low */
    {  0.000,   0.000,   0.000,   0.000}, /* neighbours_agreement, low */
    {  0.000,   0.000,   0.000,   0.000}, /* smoothness, low */
    {  0.000,   0.000,   0.000,   0.000}, /* nearby_smoothness, low */
    {  0.000,   0.000,   0.000,   0.000}, /* long_period_rise_db, low */
    {  0.667,   0.000,   0.265,   0.000}, /* plane_wave_misfit, low */
    {  0.000,   0.357,   0.000,  -0.024}, /* score, high */
    { -1.022,  -0.484,   0.000,   0.000}, /* chance_log_odds, high */
    {  0.215,   1.427,   0.119,  -0.245}, /* neighbour_gain, high */
    {  0.000,   0.767,   0.329,  -0.211}, /* p_sharpness, high */
    {  0.628,   0.914,   0.106,  -0.243}, /* s_sharpness, high */
    { -0.197,   0.000,   0.005,   0.088}, /* n_s, high */
    {  0.000,   0.000,   0.000,   0.082}, /* stray_picks, high */
    {  0.000,   0.000,   0.000,   0.000}, /* overlap, high */
    {  0.000,   0.000,   0.000,   0.000}, /* events_per_hour, high */
    {  0.000,   0.000,  -0.402,   0.021}, /* pick_error_s, high */
    { -1.156,   0.000,  -0.306,  -0.070}, /* formal_horizontal_error_km, high */
    {  0.000,  -0.234,  -0.223,  -0.132}, /* formal_time_error_s, high */
    {  0.000,   0.000,  -0.139,   0.060}, /* model_shift_km, high */
    { -0.336,   0.000,  -0.336,   0.204}, /* gap_deg, high */
    {  0.000,   0.000,   0.000,   0.000}, /* onset_db, high */
    {  0.000,   0.000,   0.000,   0.000}, /* decay_db, high */
    {  0.000,   0.000,   0.000,   0.000}, /* polarisation_db, high */
    {  0.000,   0.000,   0.000,   0.000}, /* agreement, high */
    {  0.000,   0.000,   0.000,   0.000}, /* amplitude_misfit_db, high */
    {  0.000,   0.000,   0.000,   0.000}, /* neighbours_prominence_db, high */
    {  0.000,   0.000,   0.000,   0.000}, /* neighbours_agreement, high */
    {  0.000,   0.000,   0.000,   0.000}, /* smoothness, high */
    {  0.000,   0.000,   0.000,   0.000}, /* nearby_smoothness, high */
    {  0.000,   0.000,   0.000,   0.000}, /* long_period_rise_db, high */
    {  0.000,   0.000,   0.489,   0.000}, /* plane_wave_misfit, high */
    {  4.399,   3.331,   4.032,   0.525}, /* constant */
};
