# docker build --target serving -t smoothcast-serving .
# docker build --target pipeline -t smoothcast-pipeline .
FROM python:3.11-slim-bookworm AS base
ENV PIP_NO_CACHE_DIR=1 PIP_CONSTRAINT=/src/constraints.txt NUMBA_CACHE_DIR=/home/smoothcast/kernels
# With a GPU, build with --build-arg TORCH_INDEX=https://pypi.org/simple
ARG TORCH_INDEX=https://download.pytorch.org/whl/cpu
ENV TORCH_INDEX=$TORCH_INDEX
RUN apt-get update && apt-get install -y --no-install-recommends libgomp1 && rm -rf /var/lib/apt/lists/*
RUN useradd --create-home --uid 1000 smoothcast
WORKDIR /src

# It serves any default champion that has no chronos2. For one that has, build with --build-arg CHRONOS=yes
FROM base AS serving
ARG CHRONOS=""
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY conf conf
COPY src src
RUN pip install --no-deps . && python -m smoothcast.runtime.extras > serving.txt && pip install -r serving.txt lightgbm
RUN if [ -n "$CHRONOS" ]; then pip install --no-deps --index-url "$TORCH_INDEX" torch && pip install torch chronos-forecasting httpx; fi
USER 1000
WORKDIR /home/smoothcast
EXPOSE 8000
HEALTHCHECK CMD ["python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/health')"]
ENTRYPOINT ["smoothcast", "serve", "--host", "0.0.0.0"]

# The whole project, with DVC and Prefect. Any other command, such as `smoothcast retrain`, can replace the default.
FROM base AS pipeline
RUN apt-get update && apt-get install -y --no-install-recommends git && rm -rf /var/lib/apt/lists/*
COPY --chown=1000 . .
RUN pip install --no-deps --index-url "$TORCH_INDEX" torch
RUN pip install --editable ".[chronos,cluster,pipeline,tuning,ui]"
RUN chown 1000 /src
USER 1000
RUN git init --quiet
CMD ["dvc", "repro"]
