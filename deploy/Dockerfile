FROM python:3.11-slim
COPY . /source
RUN pip install --no-cache-dir -r /source/requirements.txt \
    && pip install --no-cache-dir --no-deps /source \
    && useradd --system arraywatch \
    && install -d -o arraywatch /data
USER arraywatch
ENV ARRAYWATCH_HOME=/data
ENTRYPOINT ["arraywatch"]
