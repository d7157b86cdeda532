# The deployments on a work pool. docs/how-to/prefect.md has the commands.
name: smoothcast

pull:
  - prefect.deployments.steps.set_working_directory:
      directory: "{{ $SMOOTHCAST_PROJECT }}"

deployments:
  - name: default
    entrypoint: flows/compare.py:compare
    work_pool:
      name: smoothcast

  - name: scheduled
    entrypoint: flows/retrain.py:retrain
    work_pool:
      name: smoothcast
    concurrency_limit: 1
    schedules:
      - cron: "0 3 * * *"  # as retrain.cron in conf/config.yaml
        timezone: UTC  # as retrain.timezone
