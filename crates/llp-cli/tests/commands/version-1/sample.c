typedef int T;
T f(T *p) { if (p) return p[0] + 1; else return sizeof(T); }
