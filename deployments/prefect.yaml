# Deployments for a work pool. docs/operations.md says how to start the server and a worker.
#
#   SGLMIDAS_WORKSPACE=/absolute/path prefect --no-prompt deploy --prefect-file prefect.yaml --all
#
# Workers need sglmidas installed, and the workspace at that path.

name: sglmidas

pull:
  - prefect.deployments.steps.set_working_directory:
      directory: "{{ $SGLMIDAS_WORKSPACE }}"

deployments:
  # Ingests, and nowcasts every target. A backtest is fitted only after a release of its target.
  - name: weekdays
    entrypoint: sglmidas.flows.run
    parameters:
      workspace: "{{ $SGLMIDAS_WORKSPACE }}"
    schedules:
      - cron: "0 9 * * 1-5"
        timezone: UTC
    work_pool:
      name: sglmidas

  # To start by hand, with another target, other periods or models, or the address of a Dask scheduler.
  - name: on-demand
    entrypoint: sglmidas.flows.backtest
    parameters:
      workspace: "{{ $SGLMIDAS_WORKSPACE }}"
    work_pool:
      name: sglmidas
