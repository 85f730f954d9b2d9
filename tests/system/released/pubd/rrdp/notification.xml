<notification xmlns="http://www.ripe.net/rpki/rrdp" version="1" session_id="c207964b-fd58-4c40-b5f8-bf176ace1ee2" serial="2">
 <snapshot uri="https://rpki.example/rrdp/c207964b-fd58-4c40-b5f8-bf176ace1ee2-2-snapshot-1795ee970b63ec9b.xml" hash="1795ee970b63ec9bab2fc796e66b8e0dcb325ca992c2576628b805f406997b86"/>
 <delta serial="2" uri="https://rpki.example/rrdp/c207964b-fd58-4c40-b5f8-bf176ace1ee2-2-delta-f83b3b1d8ee63ffd.xml" hash="f83b3b1d8ee63ffd6e00ac1970eb084f216277fa1d63dd844533d78fb924096f"/>
</notification>
