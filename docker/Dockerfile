FROM python:3.13-slim

COPY . /src
# The lock file also pins the development tools, so here it only constrains.
RUN python -m venv /opt/seafront && /opt/seafront/bin/pip install --no-cache-dir --constraint /src/requirements.lock '/src[export]'

# Compile the kernels into the installation, where any user can read them, so that no start waits for the compiler.
RUN /opt/seafront/bin/python -m streams.processes.warm_up && /opt/seafront/bin/seafront demo --store /tmp/demo && rm -r /tmp/demo

RUN useradd --uid 10001 --create-home seafront && install -d -o seafront /data/store /data/inbox
USER 10001
ENV PATH=/opt/seafront/bin:$PATH HOME=/home/seafront SEAFRONT_STORE=/data/store SEAFRONT_LOG_FORMAT=json

# Compose may run it as another user, whose caches go here too.
RUN chmod a+rwX /home/seafront

EXPOSE 9410
HEALTHCHECK CMD ["python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:9410/healthz')"]
ENTRYPOINT ["seafront"]
CMD ["serve", "--host", "0.0.0.0", "--watch", "/data/inbox"]
