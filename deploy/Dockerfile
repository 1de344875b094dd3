# One image for every service: docker build -f deploy/Dockerfile -t dayrunner:0.2.0 .
FROM python:3.11.13-slim-bookworm AS build

# Compiled for any processor of the architecture, since Numba ignores a cache that was made for another.
ENV PATH=/opt/dayrunner/bin:$PATH \
    NUMBA_CACHE_DIR=/opt/kernels \
    NUMBA_CPU_NAME=generic

WORKDIR /source
COPY requirements/runtime.txt requirements/
RUN python -m venv /opt/dayrunner \
    && pip install --no-cache-dir --no-deps --requirement requirements/runtime.txt

COPY pyproject.toml README.md LICENSE ./
COPY dayrunner dayrunner
COPY services services
COPY shared shared
COPY deploy/compile_kernels.py deploy/
# Numba checks each source's time, of which a layer keeps only the whole seconds. So drop the rest first.
RUN pip install --no-cache-dir --no-deps . \
    && pip check \
    && find /opt/dayrunner -path '*/site-packages/dayrunner*' -name '*.py' -exec touch -d @1700000000 {} + \
    && python -m compileall -q /opt/dayrunner/lib/python3.11/site-packages/dayrunner* \
    && python deploy/compile_kernels.py

FROM python:3.11.13-slim-bookworm

ENV PATH=/opt/dayrunner/bin:$PATH \
    NUMBA_CACHE_DIR=/opt/kernels \
    NUMBA_CPU_NAME=generic \
    PYTHONUNBUFFERED=1

RUN useradd --create-home --uid 10001 --user-group dayrunner
COPY --from=build /opt/dayrunner /opt/dayrunner
# Numba uses no cache that it could not write to.
COPY --from=build --chown=10001:10001 /opt/kernels /opt/kernels

USER 10001:10001
WORKDIR /home/dayrunner
EXPOSE 8000
ENTRYPOINT ["dayrunner"]
CMD ["--help"]
