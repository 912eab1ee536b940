<?xml version="1.0" encoding="UTF-8"?>
<!-- Two lines that cross, with <infrastructure> as the root and no lengths. -->
<infrastructure id="diamond">
  <topology>
    <netElements><netElement id="nw"/><netElement id="se"/><netElement id="sw"/><netElement id="ne"/></netElements>
    <netRelations>
      <netRelation id="down" positionOnA="1" positionOnB="0" navigability="Both"><elementA ref="nw"/><elementB ref="se"/></netRelation>
      <netRelation id="up" positionOnA="1" positionOnB="0" navigability="Both"><elementA ref="sw"/><elementB ref="ne"/></netRelation>
      <netRelation id="top" navigability="None" positionOnA="1" positionOnB="0"><elementA ref="nw"/><elementB ref="ne"/></netRelation>
      <netRelation id="bottom" navigability="None" positionOnA="1" positionOnB="0"><elementA ref="sw"/><elementB ref="se"/></netRelation>
    </netRelations>
  </topology>
  <functionalInfrastructure>
    <bufferStops>
      <bufferStop id="b1"><spotLocation netElementRef="nw" intrinsicCoord="0"/></bufferStop>
      <bufferStop id="b2"><spotLocation netElementRef="sw" intrinsicCoord="0"/></bufferStop>
      <bufferStop id="b3"><spotLocation netElementRef="ne" intrinsicCoord="1"/></bufferStop>
      <bufferStop id="b4"><spotLocation netElementRef="se" pos="80"/></bufferStop>
    </bufferStops>
    <crossings><crossing id="X"><spotLocation netElementRef="nw" intrinsicCoord="1"/></crossing></crossings>
  </functionalInfrastructure>
</infrastructure>
