#include "base/matrix.h"

#include <math.h>
#include <string.h>

bool slq_cholesky(slq_matrix *matrix, int size) {
    for (int i = 0; i < size; i++) {
        for (int j = 0; j <= i; j++) {
            double sum = matrix->at[i][j];
            for (int k = 0; k < j; k++) {
                sum -= matrix->at[i][k] * matrix->at[j][k];
            }
            if (i == j && !(sum > 0)) {
                return false;
            }
            matrix->at[i][j] = i == j ? sqrt(sum) : sum / matrix->at[j][j];
        }
    }
    return true;
}

void slq_solve_lower(const slq_matrix *factor, int size, double *vector) {
    for (int i = 0; i < size; i++) {
        for (int k = 0; k < i; k++) {
            vector[i] -= factor->at[i][k] * vector[k];
        }
        vector[i] /= factor->at[i][i];
    }
}

void slq_solve(const slq_matrix *factor, int size, double *vector) {
    slq_solve_lower(factor, size, vector);
    for (int i = size - 1; i >= 0; i--) {
        for (int k = i + 1; k < size; k++) {
            vector[i] -= factor->at[k][i] * vector[k];
        }
        vector[i] /= factor->at[i][i];
    }
}

double slq_inverse_diagonal(const slq_matrix *factor, int size, int row) {
    double column[4] = {0};
    column[row] = 1;
    slq_solve(factor, size, column);
    return column[row];
}

static void rotate(double *a, double *b, double cosine, double sine) {
    double first = *a;
    *a = cosine * first - sine * *b;
    *b = sine * first + cosine * *b;
}

/* Jacobi's method. */
void slq_eigen3(slq_matrix matrix, double values[3], double vectors[3][3]) {
    double found[3][3] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};
    for (int turn = 0; turn < 15; turn++) {
        int p = turn % 3;
        int q = (turn + 1) % 3;
        double difference = matrix.at[q][q] - matrix.at[p][p];
        double angle = matrix.at[p][q] == 0 ? 0 : atan(2 * matrix.at[p][q] / difference) / 2;
        double cosine = cos(angle);
        double sine = sin(angle);
        for (int k = 0; k < 3; k++) {
            rotate(&matrix.at[p][k], &matrix.at[q][k], cosine, sine);
            rotate(&found[p][k], &found[q][k], cosine, sine);
        }
        for (int k = 0; k < 3; k++) {
            rotate(&matrix.at[k][p], &matrix.at[k][q], cosine, sine);
        }
    }
    for (int i = 0; i < 3; i++) {
        int rank = 0;
        for (int j = 0; j < 3; j++) {
            rank +=
                matrix.at[j][j] > matrix.at[i][i] || (matrix.at[j][j] == matrix.at[i][i] && j < i);
        }
        values[rank] = matrix.at[i][i];
        memcpy(vectors[rank], found[i], sizeof found[i]);
    }
}
