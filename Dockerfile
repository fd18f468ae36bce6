FROM python:3.11-slim

WORKDIR /app
COPY requirements.txt ./
RUN pip install --no-cache-dir -r requirements.txt && useradd --create-home --uid 10001 analyst

COPY app.py ./
COPY .streamlit .streamlit
COPY carapp carapp
COPY carcore carcore
COPY pages pages
COPY docs/*.md docs/

USER 10001
EXPOSE 8501
HEALTHCHECK CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8501/_stcore/health', timeout=4)"]
# carapp.server is the streamlit command without its look-up of the machine's public IP.
CMD ["python", "-m", "carapp.server", "run", "app.py", "--server.address=0.0.0.0", "--server.headless=true", "--browser.serverAddress=localhost"]
