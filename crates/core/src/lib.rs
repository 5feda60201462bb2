//! Information-Geometric Optimization: families, selection and update rules.
