FROM node:24-bookworm-slim AS build
WORKDIR /app
COPY . .
RUN npm ci --ignore-scripts && npm run build && npm prune --omit=dev --ignore-scripts

FROM node:24-bookworm-slim
WORKDIR /app
COPY --from=build /app/package.json ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
RUN ln -s /app/dist/cli/main.js /usr/local/bin/fernbind && install -d -o node -g node /data /public
USER node
ENV NODE_ENV=production FERNBIND_DIR=/data FERNBIND_HOST=::
EXPOSE 3389 3636 8080
ENTRYPOINT ["fernbind"]
CMD ["serve"]
