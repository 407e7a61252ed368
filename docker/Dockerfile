FROM python:3.13-slim

COPY . /src
# The lock file also pins the development tools, so here it only constrains.
RUN python -m venv /opt/seafront && /opt/seafront/bin/pip install --no-cache-dir --constraint /src/requirements.lock '/src[export]'

RUN useradd --uid 10001 --create-home seafront && install -d -o seafront /data/store /data/inbox
USER 10001
ENV PATH=/opt/seafront/bin:$PATH HOME=/home/seafront NUMBA_CACHE_DIR=/home/seafront/numba SEAFRONT_STORE=/data/store SEAFRONT_LOG_FORMAT=json

# Compile the kernels now, so that the first granule does not wait for them. Compose may run it as another user.
RUN seafront demo --store /tmp/warm-up && rm -r /tmp/warm-up && chmod -R a+rwX /home/seafront

EXPOSE 9410
HEALTHCHECK CMD ["python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:9410/healthz')"]
ENTRYPOINT ["seafront"]
CMD ["serve", "--host", "0.0.0.0", "--watch", "/data/inbox"]
