/* The baseline on a node: float sums, and a cyclic Jacobi eigensolver on each sample. */
#include <math.h>
#include <string.h>

enum { P = 10, W = 200, MAX_SWEEPS = 12 };

static float ring[W][P], sums[P][P];
static unsigned head;

/* Zero a[i][j], keeping the upper triangle only. */
static void rotate(float a[P][P], int i, int j)
{
    const float half_cot = (a[j][j] - a[i][i]) / (2 * a[i][j]);
    const float t = copysignf(1, half_cot) / (fabsf(half_cot) + sqrtf(half_cot * half_cot + 1));
    const float c = 1 / sqrtf(t * t + 1), s = t * c;
    a[i][i] -= t * a[i][j];
    a[j][j] += t * a[i][j];
    a[i][j] = 0;
    for (int k = 0; k < P; k++) {
        float *x = k < i ? &a[k][i] : &a[i][k], *y = k < j ? &a[k][j] : &a[j][k];
        const float first = *x, second = *y;
        if (k == i || k == j) continue;
        *x = c * first - s * second;
        *y = s * first + c * second;
    }
}

/* Returns 1000 times the largest eigenvalue in the low half, and the smallest in the high half. */
unsigned jacobi_update(const float *sample)
{
    float a[P][P], largest = 0, smallest = INFINITY;
    for (int i = 0; i < P; i++) {
        for (int j = i; j < P; j++) sums[i][j] += sample[i] * sample[j] - ring[head][i] * ring[head][j];
    }
    memcpy(ring[head], sample, sizeof ring[0]);
    head = (head + 1) % W;
    memcpy(a, sums, sizeof a);
    for (int sweep = 0, rotations = 1; sweep < MAX_SWEEPS && rotations; sweep++) {
        rotations = 0;
        for (int i = 0; i < P; i++) {
            for (int j = i + 1; j < P; j++) {
                if (fabsf(a[i][j]) <= 1e-3f * W) continue; /* about the accuracy of the detector's trace */
                rotate(a, i, j);
                rotations++;
            }
        }
    }
    for (int i = 0; i < P; i++) {
        if (a[i][i] > largest) largest = a[i][i];
        if (a[i][i] < smallest) smallest = a[i][i];
    }
    return (unsigned)(1000 * largest / W) | (unsigned)(1000 * fabsf(smallest) / W) << 16;
}
