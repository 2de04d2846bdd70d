-- The sample that leaves out the periods of `[backtest] without`. Its scores are columns, so that
-- `scores` keeps one row a model and horizon. They are NULL for a config without that key.
ALTER TABLE backtest_errors ADD COLUMN omitted BOOLEAN DEFAULT false;
ALTER TABLE scores ADD COLUMN n_without INTEGER;
ALTER TABLE scores ADD COLUMN rmse_without DOUBLE;
ALTER TABLE scores ADD COLUMN mae_without DOUBLE;
ALTER TABLE scores ADD COLUMN bias_without DOUBLE;
ALTER TABLE scores ADD COLUMN coverage_68_without DOUBLE;
ALTER TABLE scores ADD COLUMN coverage_90_without DOUBLE;
ALTER TABLE scores ADD COLUMN crps_without DOUBLE;
ALTER TABLE scores ADD COLUMN mcs_pvalue_without DOUBLE;
ALTER TABLE scores ADD COLUMN brier_without DOUBLE;
ALTER TABLE scores ADD COLUMN auc_without DOUBLE;

-- The Clark-West test, where the model contains the benchmark.
ALTER TABLE comparisons ADD COLUMN cw_statistic DOUBLE;
ALTER TABLE comparisons ADD COLUMN cw_pvalue DOUBLE;
